// The site's events, and the warnings that are in force.

import { icon, LEVEL_WORDS } from "./badges.js";
import { byId, fill, html } from "./dom.js";
import { clock } from "./format.js";

const entry = (tone, ...lines) =>
  html("li", { class: "entry", "data-tone": tone }, icon(tone), html("div", {}, lines));

function event({ severity, message, time, rosette, source }, zone) {
  const subject = rosette ?? source;
  const about = subject && ` · ${subject}`;
  const heading = html(
    "p",
    { class: "note" },
    html("b", {}, LEVEL_WORDS[severity]),
    ` · ${clock(time, zone)}`,
    about,
  );
  return entry(severity, heading, message);
}

const list = (entries) =>
  entries.length ? html("ol", {}, entries) : html("p", { class: "note" }, "None.");

export function showEvents({ warnings, own_warnings, events, time_zone }) {
  const ownFirst = [...new Set([...own_warnings, ...warnings])];
  fill(byId("events"), list(events.map((each) => event(each, time_zone))));
  fill(byId("warnings"), list(ownFirst.map((warning) => entry("warning", warning))));
  fill(byId("warning-count"), warnings.length && `${warnings.length} in force`);
}
