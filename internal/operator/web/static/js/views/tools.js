// The live ladder, the load generator, the capture and the log.

import { act, noteOf } from "../actions.js";
import { download, path, send, statusOf } from "../api.js";
import { h } from "../dom.js";
import { about, clock, count, plural, sentence } from "../format.js";
import { refresh } from "../live.js";
import { hasRole, state } from "../state.js";
import { ladder } from "./ladder.js";
import { actionButton, badge, card, empty, form, input, muted, table } from "./widgets.js";

function follow() {
  state.following = !state.following;
  refresh();
}

export const followButton = () => h("button.small", { onclick: follow }, state.following ? "Stop following" : "Follow messages");

const messages = () =>
  card("live", "Live ladder", followButton(),
    state.messages.length ? ladder(state.messages, []) : empty(state.following ? "None yet." : "Following makes the node decode all its signalling, which slows a busy one."));

/** A load lasts as long as its request, so this one has no time limit. @param {Record<string, string>} values */
const startLoad = ({ calls, rate, ...values }) =>
  act("load", async () => {
    /** @type {import("../types.js").LoadReply} */
    const r = await send("POST", "loads", { ...values, calls: Number(calls), rate: Number(rate) }, false).catch((error) => {
      throw statusOf(error) === 0 ? new Error("the connection was lost, which stops the load") : error;
    });
    const causes = r.causes.map((c) => `; ${count(c.count)} failed with ${c.name}`).join("");
    return { tone: r.failure || r.failed ? "bad" : "good", text: `${count(r.answered)} of ${plural(r.attempted, "call")} answered, ${about(r.rate)} a second${causes}` };
  });

const load = () =>
  card("load", "Load", null,
    form({ class: "fields" }, startLoad,
      input("From line", "from", { required: true, value: state.lines[0]?.number }),
      input("To number", "to", { required: true, inputmode: "tel" }),
      input("Calls", "calls", { type: "number", min: 1, value: 1000 }),
      input("Calls a second", "rate", { type: "number", min: 0, step: "any", value: 100 }),
      input("Held for", "hold", { value: "1s" }),
      input("Peak rate (PCR)", "pcr", { value: "10" }),
      h("div.buttons.wide", {}, actionButton("load", "Start the load", { type: "submit", class: "primary" }))),
    state.loads.map((l) => h("div.buttons", { key: l.id },
      muted(`Load ${l.id}: ${count(l.attempted)} of ${count(l.calls)} placed, ${count(l.failed)} failed`),
      actionButton("stop", "Stop", { class: "small", onclick: () => void act("stop", async () => noteOf(await send("DELETE", path`loads/${l.id}`))) }))));

function capture() {
  const { on, file, packets } = state.status?.trace ?? {};
  const turn = async () => void (await send("PUT", "trace", { state: on ? "off" : "on" }));
  return card("capture", "Capture", on && badge("good", "running"),
    h("p.hint", {}, file ? `${plural(packets ?? 0, "packet")} in ${file}` : "A capture has all signalling, for Wireshark or bexchange decode."),
    h("div.buttons", {},
      actionButton("trace", on ? "Stop the capture" : "Start a capture", { onclick: () => void act("trace", turn) }),
      file && actionButton("download", "Download", { onclick: () => void act("download", () => download("trace/file", `${state.status?.name}.pcapng`)) })));
}

export const toolsView = () => h("div.columns", {}, h("div.stack.side", {}, hasRole("exchange") && load(), capture()), messages());

export const logView = () =>
  card("log", "Log", muted("newest first"), table("Log", state.log.map((line, i) => ({ ...line, i })).reverse(), (l) => l.i, {
    Time: (l) => clock(l.time),
    Level: (l) => badge(l.level === "error" ? "bad" : l.level === "warn" ? "warn" : "plain", l.level),
    What: (l) => h("span.prose", {}, sentence(l.text)),
  }, "It is empty."));
