// The alarms that stand, and those that cleared lately.

/** @import {Alarm} from "../types.js" */
import { h } from "../dom.js";
import { clock, count, elapsed, words } from "../format.js";
import { state } from "../state.js";
import { badge, card, table } from "./widgets.js";

/** Newest first. */
export const standingAlarms = () => state.alarms.filter((alarm) => !alarm.cleared).reverse();

/** @param {string} label @param {Alarm[]} alarms @param {string} none */
const list = (label, alarms, none) =>
  table(label, alarms, (a) => `${a.kind} ${a.object} ${a.raised}`, {
    Alarm: (a) => badge(a.cleared ? "plain" : "bad", words(a.kind)),
    Object: (a) => a.object,
    Cause: (a) => h("span.prose", {}, a.cause),
    ">Times": (a) => count(a.count),
    ">Raised": (a) => clock(a.raised),
    ">For": (a) => elapsed(a.raised, a.cleared ?? state.status?.now ?? a.raised),
  }, none);

export const alarmsView = () => [
  card("alarms", "Standing alarms", null, list("Standing alarms", standingAlarms(), "All clear.")),
  card("cleared", "Recently cleared", null, list("Cleared alarms", state.alarms.filter((alarm) => alarm.cleared).reverse(), "None has cleared lately.")),
];
