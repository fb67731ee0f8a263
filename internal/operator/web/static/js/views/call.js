// One call in full, with what can be done to it.

/** @import {CallDetail, CallReply, Leg} from "../types.js" */
/** @import {Child} from "../dom.js" */
import { act } from "../actions.js";
import { path, send } from "../api.js";
import { h } from "../dom.js";
import { channelInFull, clock, count, elapsed, rates, sentence, words } from "../format.js";
import { redraw, state } from "../state.js";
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
    ["Incoming", side(call.incoming)],
    ["Outgoing", side(call.outgoing)],
    ["This exchange is", words(call.type)],
    ["Started", clock(call.started)],
    ["Answered", call.answered && [clock(call.answered), muted(` · for ${elapsed(call.answered, call.ended ?? state.status?.now ?? call.answered)}`)]],
    ["Ended", clock(call.ended)],
    ["Bearer", call.bearer],
    ["Caller's category", call.category],
    ["Propagation delay", call.delay_ms > 0 && `${call.delay_ms} ms`],
    ["Credit session", call.session],
    ["Procedures", call.procedures?.map(words).join(", ")],
    ...[...call.details, ...call.delivered].map((d) => /** @type {[string, Child]} */ ([sentence(words(d.name)), d.value])),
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
    state.opened = null;
    redraw();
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
      call && h("section", {},
        h("h3", {}, "Messages ", call.messages.length > 0 && muted("· choose one to decode it")),
        call.messages.length
          ? ladder(call.messages, call.incoming ? [call.incoming.peer] : [])
          : empty("None are kept: the call did not leave this exchange, or newer messages have taken their place."))));
}
