// Damage as bars: by hour, day or month, and by operating condition.

import { capital, count, figure, percent, span } from "./format.js";
import { damageAxis } from "./history.js";
import { box, key, label, leftAxis, path } from "./marks.js";
import { across } from "./plot.js";

const FEWEST_PLACES = 4;

/** Each bar is `{ name, damage, suspect, excluded, read }`. */
function drawBars(bars, title, { width, height, em }) {
  const [left, foot] = [3 * em, height - 2 * em];
  const step = (width - left) / Math.max(bars.length, FEWEST_PLACES);
  const most = Math.max(...bars.map((bar) => bar.damage));
  const [y, yTitle] = damageAxis(most, most ? [] : [1], [foot, 2 * em], em);
  const middle = (i) => left + (i + 0.5) * step;
  const part = (kind, i, low, high) =>
    path(kind, box(middle(i) - 0.4 * step, y(low), middle(i) + 0.4 * step, y(high)));
  const longest = Math.max(...bars.map((bar) => bar.name.length));
  const every = Math.ceil((0.55 * (longest + 2) * em) / step);
  const legend = [
    bars.some((bar) => bar.suspect) && ["bar suspect", "Suspect"],
    bars.some((bar) => bar.excluded) && ["none", "✕ has an exclusion"],
  ].filter(Boolean);
  return {
    marks: [
      leftAxis({ start: left, end: width }, y, em),
      label(0, 0.6 * em, `${yTitle}, ${title}`, "start"),
      legend.length > 0 && key(width, 0.6 * em, em, legend),
      bars.map(({ name, damage, suspect = 0, excluded }, i) => [
        part("bar", i, 0, Math.max(damage - suspect, 0)),
        suspect > 0 && part("bar suspect", i, Math.max(damage - suspect, 0), damage),
        excluded && label(middle(i), y(Math.max(damage, 0)) - 0.7 * em, "✕", "middle", "strong"),
        i % every === Math.floor((every - 1) / 2) && label(middle(i), foot + em, name),
      ]),
    ],
    summary: `Damage ${title}, at most ${figure(most)}`,
    stops: bars.map(({ read }, i) => ({ x: middle(i), y: foot, top: y.end, read })),
    distance: across,
  };
}

export function drawCalendar({ calendar, time_zone }, size) {
  if (!calendar?.bins.length) return { empty: "The history starts with the first samples." };
  const bars = calendar.bins.map((bin) => ({
    name: bin.label,
    damage: bin.damage,
    suspect: bin.suspect_damage,
    excluded: bin.excluded_periods > 0,
    read: () => [
      `${capital(bin.label)}, ${time_zone}`,
      ["Damage", figure(bin.damage)],
      bin.suspect_periods > 0 && ["Of it suspect", figure(bin.suspect_damage)],
      bin.excluded_periods > 0 && ["Excluded", figure(bin.excluded_damage)],
      ["Samples", count(bin.samples)],
    ],
  }));
  return drawBars(bars, `by ${calendar.step} (${time_zone})`, size);
}

export function drawConditions({ conditions }, size) {
  if (!conditions.length) return { empty: "No operating conditions are set." };
  const bars = conditions.map((each) => ({
    name: each.name ?? "(other)",
    damage: each.damage,
    read: () => [
      each.name ?? "In no condition",
      ["Damage", figure(each.damage)],
      ["Time", span(each.duration_s)],
      each.distance_km !== null && ["Distance", `${figure(each.distance_km)} km`],
      each.service_share !== null && ["Share of service", percent(each.service_share)],
      each.service_damage_share !== null && ["Of its damage", percent(each.service_damage_share)],
    ],
  }));
  return drawBars(bars, "by condition", size);
}
