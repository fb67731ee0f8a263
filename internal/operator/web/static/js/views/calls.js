// The list of calls, current or lately ended.

/** @import {Call} from "../types.js" */
import { act, openCall } from "../actions.js";
import { changeList, holdPage, newerCalls, olderCalls } from "../calllist.js";
import { h } from "../dom.js";
import { channel, clock, count, elapsed, pair, plural, words } from "../format.js";
import { redraw, state } from "../state.js";
import { callForm } from "./callform.js";
import { callBadge, callTone, card, classTag, empty, form, input, muted, notice, select, table, valuesOf } from "./widgets.js";

const states = ["setting-up", "proceeding", "alerting", "announcement", "answered", "suspended", "modifying", "releasing"];
const any = ["", "any"];

function filters() {
  const { filter, ended } = state.list;
  const apply = (/** @type {Record<string, string>} */ values) => changeList({ filter: values });
  return form({ class: "filters", role: "search", "aria-label": "Filter the calls", oninput: (event) => apply(valuesOf(event.currentTarget)) }, apply,
    input("Number starts with", "number", { value: filter.number, inputmode: "tel" }),
    select("Peer", "peer", [any, ...state.peers.map((peer) => [peer.name, peer.name])], filter.peer),
    input("VPCI", "vpci", { value: filter.vpci, inputmode: "numeric" }),
    select("Class", "class", [any, ...["dbr", "sbr", "abr", "abt", "ubr"].map((name) => [name, name.toUpperCase()])], filter.class),
    ended
      ? input("Cause", "cause", { value: filter.cause, placeholder: "17 or busy" })
      : select("State", "state", [any, ...states.map((name) => [name, words(name)])], filter.state));
}

function tabs() {
  const { list } = state;
  /** @param {string} label @param {boolean} ended */
  const tab = (label, ended) =>
    h("button.small", {
      "aria-pressed": String(list.ended === ended),
      onclick: () => list.ended === ended || changeList({ ended, filter: { ...list.filter, state: "", cause: "" }, rows: null }),
    }, label);
  return h("div.buttons", {},
    h("div.segments", { role: "group", "aria-label": "Which calls" }, tab("Current", false), tab("Recently ended", true)),
    h("button.small", { onclick: () => ((list.paused = !list.paused), redraw()) }, list.paused ? "Resume" : "Pause"));
}

/** @param {Call} call */
const opener = (call) =>
  h("button.link", {
    "aria-label": `Open call ${call.id}`,
    onclick: () => openCall(call.id),
    onfocus: (/** @type {{target: Element}} */ event) => event.target.matches(":focus-visible") && holdPage(),
  }, call.id);

/** @param {Call} call */
const cause = (call) => [h("span.code", { class: callTone(call) }, call.cause), " ", call.cause_name];

/** @param {Call[]} calls */
function rows(calls) {
  const { ended, filter } = state.list;
  const filtered = Object.values(filter).some(Boolean);
  return table("Calls", calls.toReversed(), (c) => c.id, {
    Call: opener,
    From: (c) => c.calling,
    To: (c) => c.called,
    [ended ? "Cause" : "State"]: ended ? cause : callBadge,
    Class: (c) => classTag(c.class),
    ">PCR": (c) => pair(c.forward.pcr, c.backward.pcr),
    In: (c) => (c.incoming ? channel(c.incoming) : muted("line")),
    Out: (c) => (c.outgoing ? channel(c.outgoing) : muted(c.answered || !ended ? "line" : "–")),
    [ended ? ">Ended" : ">For"]: (c) => (ended ? clock(c.ended) : c.started && elapsed(c.started, state.status?.now ?? c.started)),
  }, filtered ? "No call matches." : ended ? "No call has ended lately." : "There are no calls. Place one with the form.");
}

function pager() {
  const { list } = state;
  /** @param {string} label @param {boolean} possible @param {() => Promise<void>} turn */
  const button = (label, possible, turn) =>
    h("button.small", { "aria-disabled": !possible && "true", onclick: () => void (possible && act("page", turn)) }, label);
  return h("footer", {},
    muted(`${plural(list.rows?.length ?? 0, "call")} shown`, !list.ended && ` of ${count(state.status?.calls ?? 0)} held`, list.paused && " · paused"),
    h("nav.buttons", { "aria-label": "Pages" },
      button("Newest", list.after !== null, () => changeList({})),
      button("Newer", list.after !== null, newerCalls),
      button("Older", list.older, olderCalls),
      button("Oldest", list.older, () => changeList({ after: 0 }))));
}

export function callsView() {
  const { list } = state;
  return h("div.columns", {},
    h("div.stack.side", {}, callForm()),
    card("calls", "Calls", tabs(), filters(), list.problem ? notice("warn", list.problem) : list.rows ? rows(list.rows) : empty("Loading…"), pager()));
}
