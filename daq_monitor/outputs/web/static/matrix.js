// The critical plane's cycles by amplitude and mean, shaded by their number or by their damage.

import { between, floorOf, NO_CYCLES } from "./cyclogram.js";
import { count, figure, percent } from "./format.js";
import { bottomAxis, box, clipped, label, leftAxis, path, verticalGrid } from "./marks.js";
import { linear, logarithmic } from "./scales.js";

const SHADES = 8;
const SHADE_NUMBERS = [...Array(SHADES).keys()];

const shaded = (d, shade) =>
  path("cell", d, { "fill-opacity": 0.14 + (0.86 * shade) / (SHADES - 1) });

/** How strong a cell is, from 0 to 1, and what the ends of that scale stand for. */
function ramp(cells, byDamage) {
  if (byDamage) {
    const most = Math.max(...cells.map(([, , , share]) => share));
    return {
      strength: ([, , , share]) => (most ? share / most : 0),
      ends: ["0", `${percent(most)} of damage`],
    };
  }
  const most = Math.max(2, ...cells.map(([, , cycles]) => cycles));
  const strength = ([, , cycles]) => Math.log(Math.max(cycles, 1)) / Math.log(most);
  return { strength, ends: ["1", `${most < 1000 ? count(most) : figure(most)} cycles, log`] };
}

function rampKey(right, y, em, [first, last]) {
  const end = right - (0.5 * last.length + 0.4) * em;
  const edge = (shade) => end - (SHADES - shade) * 0.75 * em;
  return [
    SHADE_NUMBERS.map((shade) =>
      shaded(box(edge(shade), y - 0.3 * em, edge(shade + 1), y + 0.3 * em), shade),
    ),
    label(edge(0) - 0.4 * em, y, first, "end"),
    label(end + 0.4 * em, y, last, "start"),
  ];
}

export function drawMatrix({ matrix, shade }, { width, height, em }) {
  if (!matrix.cells.length) return { empty: NO_CYCLES };
  const { amplitude_edges_mpa: amplitudes, mean_edges_mpa: means } = matrix;
  const floor = floorOf(amplitudes);
  const cells = matrix.cells.filter(([row]) => amplitudes[row + 1] > floor);
  const margin = (means[1] - means[0]) * Math.max(0.5, (13 - means.length) / 2);
  const x = linear([means[0] - margin, means.at(-1) + margin], [3 * em, width - em], 3.5 * em);
  const top = 1.2 * amplitudes.at(-1);
  const y = logarithmic([Math.min(floor, top / 12), top], [height - 3.1 * em, 3.2 * em], 1.5 * em);
  const corners = ([row, column]) => [
    x(means[column]),
    y(amplitudes[row + 1]),
    x(means[column + 1]),
    Math.min(y(amplitudes[row]), y.start),
  ];

  const { strength, ends } = ramp(cells, shade === "damage");
  const outlines = SHADE_NUMBERS.map(() => "");
  for (const cell of cells)
    outlines[Math.round(strength(cell) * (SHADES - 1))] += box(...corners(cell));

  const stop = (cell) => {
    const [[row, column, cycles, share], [x0, y0, x1, y1]] = [cell, corners(cell)];
    const read = () => [
      `Amplitude ${between(amplitudes, row)}`,
      ["Mean", between(means, column)],
      ["Cycles", count(cycles)],
      ["Share of the damage", percent(share)],
    ];
    return { x: (x0 + x1) / 2, y: (y0 + y1) / 2, read };
  };
  return {
    marks: [
      verticalGrid(x, y),
      leftAxis(x, y, em),
      clipped(x, y, outlines.map(shaded)),
      bottomAxis(x, y, em, "Mean, MPa"),
      label(0, 2.1 * em, "Amplitude, MPa", "start"),
      rampKey(width, 0.6 * em, em, ends),
    ],
    summary: `Cycles with means from ${figure(means[0])} to ${figure(means.at(-1))} MPa`,
    stops: cells.map(stop),
  };
}
