// What came of the call form: the call, a credit call's prompt, or a dry run.

/** @import {Call, CallReply, Explanation, Session} from "../types.js" */
import { act, noteOf, openCall } from "../actions.js";
import { path, send } from "../api.js";
import { h } from "../dom.js";
import { channelInFull, rates, words } from "../format.js";
import { state } from "../state.js";
import { actionButton, badge, callTone, form, input, muted, notice } from "./widgets.js";

/** How long the node waits for an answer before it replies. Polling then follows the call. */
export const patience = "2s";

/** @param {string} name @param {() => Promise<typeof state.attempt>} action */
export function attempt(name, action) {
  act(name, async () => void (state.attempt = await action()), (note) => (state.attempt = { problem: note.text }));
}

/** Why a call ended or was refused. @param {Pick<Call, "cause" | "cause_name" | "reason" | "location">} c */
export const why = (c) => c.cause > 0 && [
  h("p", {}, h("strong", {}, `Cause ${c.cause}, ${c.cause_name}`)),
  c.reason && h("p", {}, c.reason),
  c.location && h("p", {}, muted(`Location: ${c.location}`)),
];

/** @param {Explanation} x */
const choices = (x) =>
  x.choices.length > 0 && h("ul.choices", {}, x.choices.map((c) =>
    h("li", {}, c.chosen ? badge("good", "chosen") : badge("plain", "passed over"),
      h("span", {}, h("strong", {}, c.vpci === undefined ? c.peer : `${c.peer} VPCI ${c.vpci}`), c.reason && `: ${c.reason.replace(`VPCI ${c.vpci}: `, "")}`))));

/** @param {Explanation} x */
const dryRun = (x) =>
  notice(x.cause ? "warn" : "info", x.cause ? "This call would be refused" : x.line ? `This call would reach line ${x.line} here` : "This call would leave this exchange",
    why(x), x.route && h("p", {}, `Route: ${x.route}`), !x.cause && h("p", {}, rates(x)), choices(x));

/** @param {Session} session */
function prompt(session) {
  const label = session.prompt === "follow-on" ? "Next number to call" : `Enter the ${words(session.prompt ?? "")}`;
  /** @param {Record<string, string>} values @param {HTMLFormElement} element */
  const enter = (values, element) => {
    element.reset();
    act("enter", async () => void (state.attempt = { reply: await send("POST", path`credit/sessions/${session.id}/enter`, { ...values, timeout: patience }) }));
  };
  // A prompt takes the focus from the form that led to it, and from nowhere else.
  const mounted = (/** @type {HTMLElement} */ field) => field.closest(".card")?.contains(document.activeElement) && field.focus();
  return form({ class: "inline", key: session.prompt }, enter,
    input(label, "digits", { type: session.secret ? "password" : "text", inputmode: "tel", required: true, disabled: state.readOnly, mounted }),
    actionButton("enter", "Enter", { type: "submit", class: "primary" }));
}

/** @param {Session} session */
function sessionButtons({ id, state: step }) {
  const followOn = async () => void (state.attempt = { reply: await send("POST", path`credit/sessions/${id}/follow-on`, { timeout: patience }) });
  return [
    step === "answered" && actionButton("follow-on", "Follow-on call", { class: "small", onclick: () => void act("follow-on", followOn) }),
    actionButton("hangup", "Hang up", { class: "small", onclick: () => void act("hangup", async () => noteOf(await send("DELETE", path`credit/sessions/${id}`))) }),
  ];
}

/** @param {CallReply} call @param {Session | undefined} session */
function headline(call, session) {
  if (!call.id) return `Credit call: ${session ? words(session.state) : "ended"}`;
  return `Call ${call.id} to ${call.called}: ${callTone(call) === "bad" ? "refused" : words(call.state)}`;
}

/** @param {CallReply} call @param {Explanation | undefined} explanation */
function placed(call, explanation) {
  const session = state.sessions.find((s) => s.id === call.session);
  const up = call.id > 0 && !call.state.startsWith("releas");
  const release = () => act("release", async () => void (await send("POST", path`calls/${call.id}/release`)));
  return notice(call.id || call.cause ? callTone(call) : session ? "info" : "plain", headline(call, session),
    up ? [h("p", {}, rates(call)), call.outgoing && h("p", {}, muted(`Through ${channelInFull(call.outgoing)}`))] : why(call),
    explanation && choices(explanation),
    call.announcements?.map((name) => h("p", {}, `Announcement: ${words(name)}`)),
    session?.prompt && prompt(session),
    h("div.buttons", {},
      call.id > 0 && h("button.small", { onclick: () => openCall(call.id) }, "Details and messages"),
      session ? sessionButtons(session) : up && actionButton("release", "Release", { class: "small", onclick: release })));
}

export function outcome() {
  const { reply, explanation, problem } = state.attempt;
  return h("div.outcome", { role: "status", tabindex: -1 },
    problem ? notice("bad", problem) : reply ? placed(reply, explanation) : explanation && dryRun(explanation));
}
