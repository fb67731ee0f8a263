// The first view: the node at a glance.

/** @import {Child} from "../dom.js" */
import { h } from "../dom.js";
import { about, count, elapsed, percent, plural, words } from "../format.js";
import { failedCalls } from "../rates.js";
import { hasRole, state } from "../state.js";
import { standingAlarms } from "./alarms.js";
import { callForm } from "./callform.js";
import { accessesCard, groupCard } from "./equipment.js";
import { networkCard } from "./network.js";
import { failuresCard, rateCard } from "./traffic.js";
import { vpcsCard } from "./vpcs.js";
import { notice } from "./widgets.js";

/** @param {string} label @param {Child} value @param {Child} detail @param {boolean} wrong */
const tile = (label, value, detail, wrong = false) =>
  h("div.tile", { class: wrong && "bad" }, h("dt", {}, label), h("dd.value", {}, value), h("dd.detail", {}, detail));

function tiles() {
  const { status, counters, links } = state;
  if (!status || !counters) return null;
  const alarms = standingAlarms();
  const active = links.filter((link) => link.state === "active").length;
  const failed = failedCalls(counters);
  const settled = counters.answered + failed;
  return h("dl.tiles", {},
    hasRole("exchange") && [
      tile("Calls held", count(counters.calls), `${count(counters.half_open)} not yet answered`),
      tile("Calls per second", about(state.samples.at(-1)?.attempts ?? 0), `${plural(counters.attempts, "attempt")} in all`),
      tile("Answered", settled ? percent(counters.answered, settled) : "–", `${count(failed)} failed`),
    ],
    tile("Links active", `${active} of ${links.length}`, `running for ${elapsed(status.started, status.now)}`, active < links.length),
    tile("Alarms", count(alarms.length),
      alarms.length ? h("a", { href: "#alarms" }, `${words(alarms[0].kind)}: ${alarms[0].object}`) : "all clear", alarms.length > 0));
}

const standby = () => [
  state.status?.reason
    ? notice("bad", `This member is ${state.status.role}: ${state.status.reason}.`)
    : notice("info", `This member is a standby. ${state.status?.active ? `The active one is ${state.status.active}.` : "No member is active now."}`),
  groupCard(),
];

export const overview = () => (state.status?.role ?? "active") !== "active" ? standby() : [
  tiles(),
  groupCard(),
  hasRole("exchange")
    ? h("div.columns", {},
        h("div.stack.side", {}, callForm(), failuresCard()),
        h("div.stack", {}, h("div.halves", {}, networkCard(), rateCard()), vpcsCard(), accessesCard()))
    : networkCard(),
];
