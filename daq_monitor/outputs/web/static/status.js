// The masthead, the banner of problems, and the tab's title.

import { badge, icon, LEVEL_WORDS } from "./badges.js";
import { byId, fill, html } from "./dom.js";
import { clock } from "./format.js";

const MOST_SOURCES = 3;

const link = (up, name, tone = "alarm") =>
  up ? badge("ok", `${name} up`) : badge(tone, `${name} down`);

function sourceBadges(sourcesUp) {
  const sources = Object.entries(sourcesUp);
  if (sources.length <= MOST_SOURCES)
    return sources.map(([name, up]) => link(up, `Source ${name}`));
  const down = sources.filter(([, up]) => !up).length;
  return [link(!down, `${down ? `${down} of ` : ""}${sources.length} sources`)];
}

function linkBadges(pulse, time) {
  if (pulse.lost) return [badge("alarm", "No connection")];
  const stamp = time ? ` ${time}` : "";
  const freshness = pulse.frozen
    ? badge("alarm", `Stale since${stamp}`)
    : badge("ok", `Live${stamp}`);
  if (pulse.stale) return [freshness]; // what is known of the links is just as old
  return [
    freshness,
    ...sourceBadges(pulse.sources_up),
    pulse.store_ok !== null &&
      (pulse.store_ok ? badge("ok", "Store OK") : badge("alarm", "Store failing")),
    pulse.broker_up !== null && link(pulse.broker_up, "Broker", "warning"),
  ];
}

/** On a laptop, the warnings themselves are below the fold. */
function warningBadge(detail) {
  const number = detail?.warnings.length;
  return number && badge("warning", `${number} warning${number > 1 ? "s" : ""} below`);
}

function problems(pulse, time) {
  if (!pulse.lost) return pulse.problems;
  const shown = time ? ` These figures are from ${time}.` : "";
  return [`The daemon does not answer.${shown} Trying again.`];
}

function headline(pulse, worst) {
  if (pulse.lost) return "No connection";
  if (pulse.frozen) return "Stale";
  if (worst && worst.level !== "ok") return LEVEL_WORDS[worst.level];
  return pulse.status === "ok" ? null : "Link down";
}

const byTime = (one, other) => Date.parse(one.state.time) - Date.parse(other.state.time);

export function showStatus(pulse, overview, detail) {
  const worst = overview?.rosettes[0]?.state;
  // The worst rosette may be at a site that is no longer heard, so its time need not be the newest.
  const newest = [...(overview?.rosettes ?? [])].sort(byTime).at(-1);
  const time = newest && clock(newest.state.time, newest.time_zone);
  const tone = pulse.status === "degraded" && !pulse.lost ? "warning" : "alarm";
  const banner = (text) => html("p", { class: "problem", "data-tone": tone }, icon(tone), text);
  const links = [warningBadge(detail), ...linkBadges(pulse, time)].filter(Boolean);
  fill(
    byId("links"),
    links.map((mark) => html("li", {}, mark)),
  );
  fill(byId("problems"), problems(pulse, time).map(banner));
  if (overview) fill(byId("site"), overview.title);
  document.body.classList.toggle("frozen", pulse.frozen);
  document.title = [headline(pulse, worst), overview?.title, "daq-monitor"]
    .filter(Boolean)
    .join(" · ");
}
