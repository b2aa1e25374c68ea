// Damage by the angle of each plane's normal. A plane at θ is also the plane at θ + 180°.

import { svg } from "./dom.js";
import { degrees, figure, percent } from "./format.js";
import { dot, key, label, path, through } from "./marks.js";

const LONGEST_NAME = 9;

/** A function from an angle, counter-clockwise from x, and a share of the radius to a point. */
const dial = (x, y, radius) => (angle, share) => {
  const turn = (angle * Math.PI) / 180;
  return [x + radius * share * Math.cos(turn), y - radius * share * Math.sin(turn)];
};

const diameter = (at, angle, share) => through([at(angle, share), at(angle + 180, share)]);

function outline(at, { angles_deg, values }) {
  const most = Math.max(...values);
  return [0, 180].flatMap((half) =>
    angles_deg.map((angle, i) => at(angle + half, values[i] / most)),
  );
}

function lobes(at, polar) {
  const d = `${through(outline(at, polar))}Z`;
  return [path("area", d), path("line", d)];
}

/** The plot in little, for a tile. */
export function rose(polar) {
  const at = dial(0, 0, 27);
  const angle = polar?.critical_angle_deg ?? null;
  const marks = angle !== null && [
    lobes(at, polar),
    path("reference", diameter(at, angle + 90, 1)),
  ];
  return svg(
    "svg",
    { class: "rose", viewBox: "-28 -28 56 56", "aria-hidden": "true" },
    dot(0, 0, 27, "grid"),
    marks,
  );
}

const direction = ({ angle_deg }) => ((angle_deg % 180) + 180) % 180;

/** Rings and spokes. A spoke's angle is written beside it unless a gauge stands there. */
function graticule(at, radius, em, gauges) {
  const spokes = Array.from({ length: 12 }, (_, i) => 30 * i);
  const isFree = (angle) => gauges.every((gauge) => Math.abs(direction(gauge) - angle) >= 14);
  const mark = (angle) =>
    label(...at(angle, 1 + (1.5 * em) / radius), degrees(angle > 180 ? angle - 180 : angle));
  return [
    [0.25, 0.5, 0.75].map((share) => dot(...at(0, 0), share * radius, "grid")),
    spokes.map((angle) => path("grid", through([at(0, 0), at(angle, 1)]))),
    spokes.filter(isFree).map(mark),
    dot(...at(0, 0), radius, "axis"),
  ];
}

/** A foil gauge lying along its direction, outside the rim, named after every channel there. */
function gaugeMark(at, radius, em, angle, gauges) {
  const [x, y] = at(angle, 1 + (1.1 * em) / radius);
  const faulty = gauges.some(({ faults }) => faults.length);
  const names = gauges.map(({ channel }) => channel).join(" ");
  const name =
    (names.length > LONGEST_NAME ? `${names.slice(0, LONGEST_NAME - 1)}…` : names) +
    (faulty ? " ⚠" : "");
  const [length, width] = [0.75 * em, 0.36 * em];
  const d =
    `M${-length} ${-width}H${length}V${width}H${-length}Z` +
    [-0.33, 0.33].map((row) => `M${-0.65 * length} ${row * width}H${0.65 * length}`).join("");
  const flat = angle < 15 || angle > 165;
  const [textX, textY] = flat
    ? [at(angle, 1 + (0.4 * em) / radius)[0], y - 1.15 * em]
    : at(angle, 1 + (2.6 * em) / radius);
  const anchor = Math.abs(angle - 90) < 20 ? "middle" : angle < 90 ? "start" : "end";
  return [
    path("gauge", d, {
      transform: `translate(${x} ${y}) rotate(${-angle})`,
      "data-tone": faulty ? "warning" : null,
    }),
    label(textX, textY, name, anchor, "strong"),
  ];
}

function gaugeMarks(at, radius, em, gauges) {
  return [...new Set(gauges.map(direction))].map((angle) =>
    gaugeMark(
      at,
      radius,
      em,
      angle,
      gauges.filter((gauge) => direction(gauge) === angle),
    ),
  );
}

function stops(at, polar, quantity) {
  const { angles_deg, tilts_deg, values } = polar;
  return outline(at, polar).map(([x, y], index) => {
    const i = index % values.length;
    const read = () => [
      `Normal at ${degrees(angles_deg[i])}`,
      tilts_deg[i] && ["Tilt", degrees(tilts_deg[i])],
      [quantity, figure(values[i])],
      ["Of the worst plane", percent(values[i] / Math.max(...values))],
    ];
    return { x, y, read, rim: at(angles_deg[i] + (index === i ? 0 : 180), 1) };
  });
}

export function drawPolar({ polar, gauges, polar_meaning }, { width, height, em }) {
  const radius = Math.min(width / 2 - 3.2 * em, (height - 7 * em) / 2);
  const at = dial(width / 2, (height - 0.6 * em) / 2, radius);
  const frame = [graticule(at, radius, em, gauges), gaugeMarks(at, radius, em, gauges)];
  const angle = polar.critical_angle_deg;
  if (angle === null) {
    return {
      marks: [frame, label(...at(0, 0), "No cycles yet", "middle", "halo")],
      summary: "No cycles yet",
    };
  }
  const quantity = polar.is_damage ? "Damage" : "Criterion sum G";
  const most = Math.max(...polar.values);
  const keyY = height - 0.5 * em;
  return {
    marks: [
      frame,
      lobes(at, polar),
      path("limit", diameter(at, angle, 1)),
      path("reference", diameter(at, angle + 90, 1)),
      dot(...at(angle, 1), 0.4 * em),
      [0.5, 1].map((share) => label(...at(255, share), `${100 * share} %`, "middle", "halo ring")),
      !polar.is_damage && [
        label(0, 0.5 * em, "No damage", "start", "strong"),
        label(0, 1.8 * em, "G is drawn", "start"),
      ],
      polar_meaning && label(0, keyY - 1.3 * em, polar_meaning, "start", "halo ring"),
      polar.earlier_damage > 0 && [
        label(width, 0.5 * em, "Earlier, not drawn", "end"),
        label(width, 1.8 * em, figure(polar.earlier_damage), "end", "strong"),
      ],
      key(width, keyY, em, [
        ["reference", `Crack along ${degrees((angle + 90) % 180)}`],
        ["limit", `Normal at ${degrees(angle)}`],
      ]),
    ],
    summary: `${quantity} is greatest, ${figure(most)}, on the plane whose normal is at ${degrees(angle)}`,
    stops: stops(at, polar, quantity),
    firstStop: polar.values.indexOf(most),
    distance: ({ rim }, x, y) => Math.hypot(rim[0] - x, rim[1] - y),
  };
}
