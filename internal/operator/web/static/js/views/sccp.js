// SCCP: subsystems, translations, a dry run, counters and messages.

/** @import {Subsystem} from "../types.js" */
import { act, noteOf } from "../actions.js";
import { get, path, send } from "../api.js";
import { h } from "../dom.js";
import { clock, count, sentence, words } from "../format.js";
import { state } from "../state.js";
import { ladder } from "./ladder.js";
import { followButton } from "./tools.js";
import { actionButton, badge, card, empty, facts, form, input, muted, notice, table, valuesOf } from "./widgets.js";

/** @param {number} code */
function nameOf(code) {
  const name = state.status?.names?.[code] ?? state.peers.find((peer) => peer.point_code === code)?.name;
  return name ? `${name}, PC ${code}` : `PC ${code}`;
}

/** @param {Subsystem} s */
function toggle(s) {
  const up = s.state === "in-service";
  const name = `subsystem ${s.ssn}`;
  const set = async () => noteOf(await send("PUT", path`sccp/subsystems/${s.ssn}`, { state: up ? "down" : "up" }));
  return actionButton(name, up ? "Take out of service" : "Put in service", { class: "small", onclick: () => void act(name, set) });
}

const subsystems = () =>
  card("subsystems", "Subsystems", null, table("Subsystems", state.subsystems, (s) => `${s.point_code} ${s.ssn}`, {
    SSN: (s) => s.ssn,
    At: (s) => (s.local ? "this node" : nameOf(s.point_code)),
    State: (s) => badge(s.state === "in-service" ? "good" : "bad", words(s.state)),
    ">Action": (s) => s.local && toggle(s),
  }, "There are no subsystems."));

const points = () =>
  card("points", "Other SCCP nodes", null, table("SCCP nodes", state.points, (p) => p.point_code, {
    Node: (p) => nameOf(p.point_code),
    State: (p) => [badge(p.state === "accessible" ? "good" : "bad", words(p.state)), p.congested && badge("warn", "congested")],
  }, "None is known."));

const translations = () =>
  card("translations", "Global title translations", null, table("Translations", state.translations, (t) => t.match, {
    Match: (t) => h("code", {}, t.match),
    Mode: (t) => words(t.mode),
    Destinations: (t) => t.destinations.map((d) => h("div", {}, nameOf(d.point_code), d.ssn > 0 && `, SSN ${d.ssn}`, d.obstacle && muted(` · ${d.obstacle}`))),
    State: (t) => (!t.available ? badge("bad", "unavailable") : t.congested ? badge("warn", "congested") : badge("good", "available")),
  }, "There are no translations."));

const titles = () =>
  state.titles.length > 0 && card("titles", "Marked titles", null, table("Marked titles", state.titles, (t) => JSON.stringify(t), {
    Title: (t) => h("code", {}, t.title),
    State: (t) => badge(t.state === "congested" ? "warn" : "bad", t.state),
    By: (t) => t.source,
    ">Until": (t) => clock(t.until),
  }, ""));

function dryRun() {
  const { decision, problem } = state.translated;
  /** @param {Record<string, string>} values */
  const translate = (values) =>
    act("translate", async () => void (state.translated = { decision: await get("sccp/translate", values) }), (note) => (state.translated = { problem: note.text }));
  /** @param {{target: HTMLButtonElement}} event */
  const sendData = ({ target: { form } }) =>
    void (form?.reportValidity() && act("data", async () => noteOf(await send("POST", "sccp/data", valuesOf(form)))));
  return card("translate", "Try an address", null,
    form({ class: "fields" }, translate,
      h("div.wide", {}, input("Called address", "address", { required: true, "aria-describedby": "address-hint" })),
      h("p.hint.wide", { id: "address-hint" }, "As in ", h("code", {}, "gt=1615550100,tt=249,np=1,nai=3"), " or ", h("code", {}, "pc=200,ssn=8")),
      h("div.buttons.wide", {}, h("button.primary", {}, "Translate"), actionButton("data", "Send test data", { onclick: sendData }))),
    h("div.outcome", { role: "status" },
      problem && notice("bad", problem),
      decision && notice(decision.routed ? "info" : "warn", decision.routed ? `It would go to PC ${decision.point_code}` : `It would not be delivered: ${decision.cause}`,
        decision.called && h("p", {}, h("code", {}, decision.called)),
        decision.steps.map((step) => h("p", {}, sentence(step))))));
}

function counters() {
  const { sccp } = state;
  const numbers = Object.entries({ ...sccp, ...sccp?.causes }).flatMap(([name, n]) => (typeof n === "number" && n > 0 ? [{ name, n }] : []));
  return card("sccp-counters", "Counters", sccp && muted(`${sccp.profile.toUpperCase()} profile${sccp.relay ? ", relay" : ""}`),
    numbers.length ? facts(numbers.map(({ name, n }) => [sentence(words(name)), count(n)])) : empty("All are zero."));
}

const messages = () =>
  card("sccp-messages", "Messages", followButton(),
    state.messages.some((m) => m.sccp)
      ? ladder(state.messages.filter((m) => m.sccp), [])
      : empty(state.following ? "None yet." : "Following makes the node decode all its signalling, which slows a busy one."));

export const sccpView = () =>
  h("div.columns", {},
    h("div.stack.side", {}, dryRun(), counters()),
    h("div.stack", {}, h("div.halves", {}, subsystems(), points()), translations(), titles(), messages()));
