// Keeps the page in step with the daemon, and with what the viewer has chosen.

import { drawCalendar, drawConditions } from "./bars.js";
import { drawCyclogram } from "./cyclogram.js";
import { byId } from "./dom.js";
import { showEvents } from "./events.js";
import { ask, repeat } from "./feed.js";
import { drawHistory } from "./history.js";
import { drawMatrix } from "./matrix.js";
import { showOverview } from "./overview.js";
import { Plot } from "./plot.js";
import { drawPolar } from "./polar.js";
import { showQuality } from "./quality.js";
import { showStatus } from "./status.js";
import { drawStress } from "./stress.js";
import { showSummary } from "./summary.js";
import { startTheme } from "./theme.js";
import { drawWaveform, showEventChoice } from "./waveform.js";

const HISTORY_VIEWS = {
  total: drawHistory,
  calendar: drawCalendar,
  events: drawWaveform,
  conditions: drawConditions,
};

/** By the name of its data. A plot whose data is absent is hidden. */
const plots = {
  polar: new Plot("polar", drawPolar),
  stress: new Plot("stress", drawStress),
  cyclogram: new Plot("cyclogram", drawCyclogram),
  matrix: new Plot("matrix", drawMatrix),
  history: new Plot("history", (data, size) => HISTORY_VIEWS[data.view](data, size)),
};

/** What a site need not give. */
const NO_DETAIL = { gauges: [], conditions: [], level_reasons: [], own_warnings: [], sn_curve: [] };

/** What is on the screen. It is replaced whole, so figures never stand under another's name. */
let shown = { pulse: null, overview: null, rosette: null, detail: null, choices: null };

const checked = (id) => byId(id).querySelector(":checked").value;

const currentChoices = () => ({
  pinned: Object.fromEntries(new URLSearchParams(location.hash.slice(1))),
  window_s: checked("window"),
  shade: checked("shade"),
  view: checked("view"),
  event: checked("view") === "events" ? byId("event").value || "first" : "",
});

async function fetchNews() {
  const choices = currentChoices();
  const pulse = await ask("pulse");
  pulse.frozen = pulse.stale || pulse.store_ok === false;
  // A wall screen outlives upgrades of the daemon.
  if (shown.pulse?.edition && shown.pulse.edition !== pulse.edition) location.reload();
  if (
    pulse.revision === shown.pulse?.revision &&
    JSON.stringify(choices) === JSON.stringify(shown.choices)
  ) {
    return { ...shown, pulse };
  }
  const overview = await ask("overview");
  const { pinned, window_s, event } = choices;
  const isPinned = ({ site, state }) =>
    state.rosette === pinned.rosette && site === (pinned.site ?? site);
  const rosette = overview.rosettes.find(isPinned) ?? overview.rosettes[0];
  if (!rosette) return { pulse, overview, rosette, detail: null, choices };
  const query = { site: rosette.site, name: rosette.state.rosette, window_s, event };
  const detail = { ...NO_DETAIL, ...(await ask("rosette", query)) };
  return { pulse, overview, rosette, detail, choices };
}

function show(next) {
  const { pulse, overview, rosette, detail, choices } = next;
  const isNew = detail !== shown.detail;
  const wasFrozen = shown.pulse?.frozen;
  shown = next;
  showStatus(pulse, overview, detail);
  byId("main").hidden = !rosette;
  if (!rosette || (!isNew && pulse.frozen === wasFrozen)) return;
  showOverview(overview, pulse, rosette, "rosette" in choices.pinned);
  showSummary(rosette, detail, pulse, overview.many_sites);
  showQuality(detail.gauges, rosette, pulse);
  showEvents(detail);
  showEventChoice(detail);
  byId("by-condition").hidden = !detail.conditions.length;
  byId("with-curve").hidden = !detail.sn_curve.length;
  for (const name in plots) byId(name).closest(".panel").hidden = !detail[name];
  for (const [name, plot] of Object.entries(plots)) {
    plot.show(detail[name] && { ...detail, ...choices, ...rosette.words, state: rosette.state });
  }
}

const showLost = () => show({ ...shown, pulse: { ...shown.pulse, lost: true, frozen: true } });

/** On a small screen, the chosen rosette may lie below a long list of tiles. */
function reveal(event) {
  const summary = byId("summary");
  if (event.target.closest(".tile") && summary.getBoundingClientRect().bottom > innerHeight) {
    summary.scrollIntoView();
  }
}

startTheme(byId("theme"));
const refreshNow = repeat(() => fetchNews().then(show), showLost);
addEventListener("hashchange", refreshNow);
addEventListener("change", refreshNow);
byId("tiles").addEventListener("click", reveal);
