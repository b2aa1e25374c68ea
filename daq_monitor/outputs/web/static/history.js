// Damage over measured time, and under it the critical plane's angle.

import { clock, count, degrees, figure, plain, powerOfTen, span, spanUnit } from "./format.js";
import { bottomAxis, dot, label, leftAxis, path, through } from "./marks.js";
import { across } from "./plot.js";
import { linear, multiples } from "./scales.js";

const ANGLE_STEPS = [5, 10, 15, 30, 45, 90];

/** Each point's place along the axis, and the axis's title. */
function timeline(points) {
  const { duration_s } = points.at(-1);
  if (!duration_s) return [points.map((point) => point.samples), "Samples (the rate is unknown)"];
  const [unit, size] = spanUnit(duration_s);
  return [points.map((point) => (point.duration_s ?? 0) / size), `Measured time, ${unit}`];
}

/** Small sums get their power of ten in the title, to keep the ticks short. */
export function damageAxis(most, thresholds, range, em) {
  const near = thresholds.filter((damage) => !most || damage < 2.5 * most);
  const top = 1.08 * Math.max(most, ...near);
  const y = linear([0, top], range, 2 * em);
  if (top >= 0.01 && top < 1e4) return [y, "Damage"];
  const exponent = 3 * Math.floor(Math.log10(top) / 3);
  y.label = (tick) => plain(tick / 10 ** exponent);
  return [y, `Damage, ×${powerOfTen(exponent)}`];
}

/** Those in range, where there is room under the line for the name. */
function thresholdLines([warning, alarm], x, y, em) {
  const line = (name, at) =>
    at >= y.end &&
    y.start - at > 1.4 * em && [
      path(
        "limit",
        through([
          [x.start, at],
          [x.end, at],
        ]),
      ),
      label(x.start + 0.3 * em, at + 0.8 * em, name, "start", "halo"),
    ];
  const alarmLine = line("Alarm", y(alarm));
  const crowded = alarmLine && y(warning) - y(alarm) < 1.4 * em;
  return [alarmLine, !crowded && line("Warning", y(warning))];
}

/** Each point's angle, taken within 90° of the latest, since 179° is next to 0°. */
function unwrapped(points) {
  const latest = points.at(-1).critical_angle_deg;
  const near = (angle) => latest + ((angle - latest + 270) % 180) - 90;
  return points.map((point) => (point.damage ? near(point.critical_angle_deg) : null));
}

function angleAxis(angles, range, em) {
  const known = angles.filter((angle) => angle !== null);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 90];
  const ends = (step) => {
    const [low, high] = [Math.floor(least / step) * step, Math.ceil(most / step) * step];
    return low < high ? [low, high] : [low - step, high + step];
  };
  const fits = (step) =>
    (ends(step)[1] - ends(step)[0]) / step <= (range[0] - range[1]) / (1.15 * em);
  const step = ANGLE_STEPS.find(fits) ?? 180;
  const [low, high] = ends(step);
  const label = (angle) => degrees(((angle % 180) + 180) % 180);
  return Object.assign(linear([low, high], range, em), {
    ticks: multiples(low, high, step),
    label,
  });
}

function anglePath(angles, xs, y) {
  const joined = (i) => angles[i - 1] != null && Math.abs(angles[i] - angles[i - 1]) < 90;
  const step = (angle, i) => `${joined(i) ? "L" : "M"}${xs[i]} ${y(angle)}h0`;
  return angles.map((angle, i) => (angle === null ? "" : step(angle, i))).join("");
}

const readout = (point, zone) => [
  `After ${point.duration_s === null ? `${count(point.samples)} samples` : span(point.duration_s)}`,
  ["Damage", figure(point.damage)],
  point.damage > 0 && ["Critical plane", degrees(point.critical_angle_deg)],
  point.distance_km !== null && ["Distance", `${figure(point.distance_km)} km`],
  point.unix_s !== null && ["At", clock(1000 * point.unix_s, zone)],
];

export function drawHistory(data, { width, height, em }) {
  const { history: points, damage_thresholds, time_zone } = data;
  if (!points.length) return { empty: "The history starts with the first samples." };
  const [places, title] = timeline(points);
  const foot = height - 3.1 * em;
  const split = foot - Math.max(6 * em, 0.34 * foot);
  const x = linear([0, places.at(-1)], [3 * em, width - em], 4 * em);
  const most = Math.max(...points.map((point) => point.damage));
  const [y, yTitle] = damageAxis(most, damage_thresholds, [split, 1.7 * em], em);
  const angles = unwrapped(points);
  const angle = angleAxis(angles, [foot, split + 2.5 * em], em);
  const xs = places.map(x);
  const line = points.map((point, i) => [xs[i], y(point.damage)]);
  return {
    marks: [
      leftAxis(x, y, em),
      leftAxis(x, angle, em),
      bottomAxis(x, angle, em, title),
      label(0, 0.6 * em, yTitle, "start"),
      label(0, split + 1.35 * em, "Critical plane", "start"),
      path("area", `${through([[xs[0], y.start], ...line, [xs.at(-1), y.start]])}Z`),
      path("line", through(line)),
      dot(...line.at(-1), 0.35 * em),
      thresholdLines(damage_thresholds, x, y, em),
      path("line", anglePath(angles, xs, angle), { "stroke-linecap": "round" }),
    ],
    summary: `Damage has reached ${figure(points.at(-1).damage)}`,
    stops: points.map((point, i) => ({
      x: xs[i],
      y: foot,
      top: y.end,
      read: () => readout(point, time_zone),
    })),
    distance: across,
  };
}
