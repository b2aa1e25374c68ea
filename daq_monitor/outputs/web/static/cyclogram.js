// The critical plane's cycles by amplitude, against the S-N curve.

import { count, figure, megapascals, percent } from "./format.js";
import {
  bottomAxis,
  box,
  clipped,
  key,
  label,
  leftAxis,
  path,
  through,
  verticalGrid,
} from "./marks.js";
import { decadeLabel, logarithmic } from "./scales.js";

const FEWEST_CYCLES = 0.3;
const LOWEST_MPA = 0.1;
const NOISE_MPA = 2;
const DEPTH = 40;
const KEY = [
  ["bar", "In class"],
  ["line", "Cumulative"],
  ["reference", "S-N curve"],
];

export const NO_CYCLES = "No cycles counted yet.";

export const between = (edges, i) => `${figure(edges[i])} to ${megapascals(edges[i + 1])}`;

/** The lowest amplitude worth drawing: cycles that are tiny, and far below the largest, are not. */
export const floorOf = (edges) =>
  Math.max(edges[0], Math.min(edges.at(-1) / DEPTH, NOISE_MPA), LOWEST_MPA);

/** An amplitude class's share of the damage. */
const shareOf = ({ cells }, row) =>
  cells.reduce((sum, [own, , , share]) => sum + (own === row ? share : 0), 0);

/** By class, the cycles of that size or larger. */
function cumulative(cycles) {
  let sum = 0;
  return cycles
    .toReversed()
    .map((number) => (sum += number))
    .reverse();
}

function stairs(exceeding, edges, x, y) {
  const corners = exceeding.flatMap((cycles, row) =>
    [row, row + 1].map((edge) => [x(cycles), y(edges[edge])]),
  );
  return through([[x(exceeding[0]), y.start], ...corners, [x.start, y(edges.at(-1))]]);
}

/** Axes that take in the cycles, and the stretch of the curve where fatigue is decided. */
function axes(edges, total, curve, { width, height, em }) {
  const amplitudeAt = (life) => curve.findLast(([cycles]) => cycles >= life)?.[1] ?? edges.at(-1);
  const most = 10 ** Math.max(9, Math.ceil(Math.log10(1.5 * total)));
  const low = Math.min(floorOf(edges), edges.at(-1) / 4, amplitudeAt(most) / 1.5);
  const high = Math.max(1.6 * edges.at(-1), 1.2 * amplitudeAt(1e5));
  const x = logarithmic([FEWEST_CYCLES, most], [3 * em, width - em], 2.7 * em);
  x.label = decadeLabel;
  return [x, logarithmic([low, high], [height - 3.1 * em, 3.2 * em], 1.5 * em)];
}

export function drawCyclogram({ cyclogram, matrix, sn_curve }, frame) {
  const { amplitude_edges_mpa: edges, cycles } = cyclogram;
  if (!cycles.some(Boolean)) return { empty: NO_CYCLES };
  const { width, em } = frame;
  const exceeding = cumulative(cycles);
  const projected = cyclogram.projected && cumulative(cyclogram.projected);
  const [x, y] = axes(edges, (projected ?? exceeding)[0], sn_curve, frame);
  const rows = [...cycles.keys()].filter((row) => cycles[row] && y(edges[row + 1]) < y.start);
  const bar = (row) => box(x.start, y(edges[row + 1]), x(cycles[row]), y(edges[row]));
  const stop = (row) => ({
    x: x(cycles[row]),
    y: Math.min(y((edges[row] + edges[row + 1]) / 2), y.start),
    read: () => [
      `Amplitude ${between(edges, row)}`,
      ["Cycles", count(cycles[row])],
      ["This size or larger", count(exceeding[row])],
      projected && ["The same at design life", figure(projected[row])],
      matrix && ["Share of the damage", percent(shareOf(matrix, row))],
    ],
  });
  return {
    marks: [
      verticalGrid(x, y),
      leftAxis(x, y, em),
      clipped(
        x,
        y,
        path("bar", rows.map(bar).join("")),
        projected && path("line projected", stairs(projected, edges, x, y)),
        path("line", stairs(exceeding, edges, x, y)),
        sn_curve.length > 0 &&
          path("reference", through(sn_curve.map(([life, mpa]) => [x(life), y(mpa)]))),
      ),
      bottomAxis(x, y, em, "Cycles"),
      label(0, 2.1 * em, "Amplitude, MPa", "start"),
      key(width, 0.6 * em, em, sn_curve.length ? KEY : KEY.slice(0, -1)),
      projected && key(width, 2.1 * em, em, [["line projected", "At design life"]]),
    ],
    summary: `${count(exceeding[0])} cycles, with amplitudes up to ${megapascals(edges.at(-1))}`,
    stops: rows.map(stop),
    distance: (place, _, pointerY) => Math.abs(place.y - pointerY),
  };
}
