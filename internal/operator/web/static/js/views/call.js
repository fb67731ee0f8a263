// One call in full, with what can be done to it.

/** @import {ABR, CallDetail, CallReply, CellsReply, Leg} from "../types.js" */
/** @import {Child} from "../dom.js" */
import { act } from "../actions.js";
import { path, send } from "../api.js";
import { h } from "../dom.js";
import { channelInFull, clock, count, elapsed, pair, rates, sentence, words } from "../format.js";
import { state } from "../state.js";
import { callCells } from "./callcells.js";
import { ladder } from "./ladder.js";
import { why } from "./outcome.js";
import { actionButton, callBadge, callTone, classTag, empty, facts, form, input, modal, muted, notice } from "./widgets.js";

/** @param {"answer" | "modify" | "release"} verb @param {string} done @param {Record<string, string>} values */
function command(verb, done, values = {}) {
  const { opened } = state;
  if (!opened) return;
  act(verb, async () => {
    /** @type {CallReply} */
    const reply = await send("POST", path`calls/${opened.id}/${verb}`, values);
    if (reply.failure) return { tone: "bad", text: sentence(reply.failure) };
    return { tone: "good", text: verb === "modify" ? `${done} ${rates(reply)}` : done };
  }, (note) => (opened.note = note));
}

/** @param {Record<string, string>} values */
function testCells(values) {
  const { opened } = state;
  if (!opened) return;
  act("cells", async () => {
    /** @type {CellsReply} */
    const r = await send("POST", path`calls/${opened.id}/cells`, values);
    const tally = `Of ${count(r.sent)} cells at ${count(r.rate)} a second, ${count(r.received)} arrived, ${count(r.policed)} were policed and ${count(r.lost)} were lost.`;
    return r.failure ? { tone: "bad", text: sentence(r.failure) } : { tone: r.lost ? "warn" : "good", text: tally };
  }, (note) => (opened.note = note));
}

/** @param {ABR} abr @returns {[string, Child][]} */
function abrFacts({ forward, backward, frtt }) {
  const factor = (/** @type {number} */ f, /** @type {number} */ b) => [...new Set([f, b])].map((n) => (n === 15 ? "all" : `1/${count(2 ** (15 - n))}`)).join(" : ");
  return [
    ["Initial cell rate (ICR)", `${pair(forward.icr, backward.icr)} cells/s`],
    ["Sent before any feedback (TBE)", `${pair(forward.tbe, backward.tbe)} cells`],
    ["Increase at each step (RIF)", `${factor(forward.rif, backward.rif)} of the peak rate`],
    ["Decrease at each step (RDF)", `${factor(forward.rdf, backward.rdf)} of the present rate`],
    ["Fixed round-trip time (FRTT)", `${frtt / 1000} ms`],
  ];
}

/** @param {CallDetail} call */
function controls(call) {
  if (call.state.startsWith("releas")) return null;
  const disabled = state.readOnly;
  return h("div.controls", {},
    call.state === "alerting" && !call.outgoing &&
      actionButton("answer", "Answer", { class: "primary", onclick: () => command("answer", "The call is answered") }),
    (call.state === "answered" || call.state === "modifying") && !call.incoming &&
      form({ class: "inline" }, (values) => command("modify", "The call now has", values),
        input("New PCR", "pcr", { disabled }),
        call.forward.scr !== undefined && input("New SCR", "scr", { disabled }),
        input("Least PCR", "min_pcr", { disabled, placeholder: "optional" }),
        actionButton("modify", "Modify", { type: "submit" })),
    call.state === "answered" && !(call.incoming && call.outgoing) && !call.calling_access && !call.called_access &&
      form({ class: "inline" }, testCells,
        input("Cells/s", "rate", { disabled, placeholder: "the PCR" }),
        actionButton("cells", "Test with cells", { type: "submit" })),
    form({ class: "inline" }, (values) => command("release", "The call is released", values),
      input("Cause", "cause", { disabled, placeholder: "16, normal" }),
      actionButton("release", "Release", { type: "submit", class: "danger" })));
}

/** @param {Leg | undefined} leg */
const side = (leg) => leg && [
  channelInFull(leg),
  h("small", {}, `cells/s booked: ${count(leg.booked_out)} out, ${count(leg.booked_in)} in`),
  h("small", {}, `SIDs: ${leg.local_sid} here, ${leg.remote_sid} there`),
];

/** @param {CallDetail} call */
const particulars = (call) =>
  facts([
    ["Traffic", [classTag(call.class), h("div", {}, rates(call))]],
    ["Incoming", side(call.incoming) ?? call.calling_access],
    ["Outgoing", side(call.outgoing) ?? call.called_access],
    ["This exchange is", words(call.type)],
    ["Started", clock(call.started)],
    ["Answered", call.answered && [clock(call.answered), muted(` · for ${elapsed(call.answered, call.ended ?? state.status?.now ?? call.answered)}`)]],
    ["Ended", clock(call.ended)],
    ["Bearer", call.bearer],
    ["Caller's category", call.category],
    ["Propagation delay", call.delay_ms > 0 && `${call.delay_ms} ms`],
    ["Credit session", call.session],
    ["Procedures", call.procedures?.map(words).join(", ")],
    ...(call.abr ? abrFacts(call.abr) : []),
    ...[...call.details.filter((d) => d.name !== "abr"), ...call.delivered].map((d) => /** @type {[string, Child]} */ ([sentence(words(d.name)), d.value])),
  ]);

/** @param {CallDetail} call */
const body = (call) => [
  call.cause > 0 && notice(callTone(call), callTone(call) === "bad" ? "Why it was refused" : "Why it ended", why(call)),
  particulars(call),
  controls(call),
];

export function callDialog() {
  const { opened } = state;
  if (!opened) return null;
  const { call, note } = opened;
  const closed = () => {
    if (state.opened?.id === opened.id) location.hash = state.view;
  };
  return modal({ class: "drawer", id: "call", "aria-labelledby": "call-title", closedby: "any" }, closed,
    h("header", {},
      h("h2", { id: "call-title" }, `Call ${opened.id}`, call && muted(` · ${call.calling} → ${call.called}`)),
      call && callBadge(call),
      h("form", { method: "dialog" }, h("button.small", { autofocus: true }, "Close"))),
    h("div.stack", {},
      state.connection === "lost" && notice("bad", "Connection lost: this may be out of date."),
      opened.gone && notice("warn", "The exchange no longer remembers this call."),
      call && body(call),
      h("div", { role: "status" }, note && notice(note.tone, note.text)),
      call && callCells(call),
      call && h("section", {},
        h("h3", {}, "Messages ", call.messages.length > 0 && muted("· choose one to decode it")),
        call.messages.length
          ? ladder(call.messages, call.incoming ? [call.incoming.peer] : call.calling_access ? [call.calling] : [])
          : empty("None are kept: the call did not leave this exchange, or newer messages have taken their place."))));
}
