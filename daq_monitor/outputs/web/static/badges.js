// Status marks. Each tone has its own shape, and a badge always carries a word.

import { html, svg } from "./dom.js";

const DISC = "M8 .5a7.5 7.5 0 1 0 0 15a7.5 7.5 0 1 0 0-15z";
const SHAPES = {
  ok: [DISC, "M4.8 8.3l2.2 2.2l4.2-4.7"],
  warning: ["M8 .3l8 14.7H0z", "M8 6v3.2M8 12.3v.1"],
  alarm: ["M4.8 .3h6.4l4.5 4.5v6.4l-4.5 4.5H4.8L.3 11.2V4.8z", "M5.5 5.5l5 5M10.5 5.5l-5 5"],
  info: [DISC, "M8 7.5v4M8 4.5v.1"],
  unknown: [DISC, "M5 8h6"],
};

export const LEVEL_WORDS = { ok: "OK", warning: "Warning", alarm: "Alarm", info: "Note" };

export function icon(tone) {
  const [outline, sign] = SHAPES[tone];
  const paths = [svg("path", { d: outline }), svg("path", { class: "sign", d: sign })];
  return svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" }, paths);
}

export const badge = (tone, text) =>
  html("span", { class: "badge", "data-tone": tone }, icon(tone), text);

export function whyNotLive({ state, silent, frozen }, pulse) {
  if (pulse.frozen || frozen) return "Stale";
  return silent || !state.samples ? "No data" : null;
}

/** A rosette's level, and any reason to doubt it. A doubtful "OK" is left out. */
export function rosetteBadges(rosette, pulse) {
  const { level, gauge_health, life_checked } = rosette.state;
  const notLive = whyNotLive(rosette, pulse);
  const faulty = !["ok", "unknown"].includes(gauge_health) && notLive !== "Stale";
  const doubt = faulty ? badge("warning", "Gauge fault") : notLive && badge("unknown", notLive);
  if (level !== "ok") return [badge(level, LEVEL_WORDS[level]), doubt];
  const plain = life_checked ? badge("ok", "OK") : badge("unknown", "Life not checked");
  return [doubt || plain];
}

/** How much of the allowed damage is used. */
export function damageMeter({ damage, allowed_damage, level }) {
  const bar = html("span");
  bar.style.width = `${Math.min(100, (100 * damage) / allowed_damage).toFixed(1)}%`;
  return html("span", { class: "meter", "data-tone": level, "aria-hidden": "true" }, bar);
}
