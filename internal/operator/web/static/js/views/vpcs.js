// The virtual path connections: what is booked on them, and their maintenance.

/** @import {CheckReply, VPC} from "../types.js" */
/** @import {Note} from "../state.js" */
import { act, ask, noteOf } from "../actions.js";
import { get, path, send } from "../api.js";
import { changeList } from "../calllist.js";
import { h } from "../dom.js";
import { bitRate, count, percent, plural, words } from "../format.js";
import { state } from "../state.js";
import { actionButton, badge, bar, card, classTag, empty, muted } from "./widgets.js";

const classes = ["dbr", "sbr", "abr", "abt", "ubr"];

/** @param {VPC} v */
const nameOf = (v) => `VPCI ${v.vpci} to ${v.peer}`;

/** @param {VPC} v */
const cutOff = (v) => state.peers.some((peer) => peer.name === v.peer && !peer.available);

/**
 * Waits for the peer's acknowledgement, unless the peer is known to be away.
 * @param {VPC} v @param {string} address @param {import("../api.js").Values} values @returns {Promise<Note>}
 */
async function maintain(v, address, values = {}) {
  const away = cutOff(v);
  const note = noteOf(await send("POST", address, { ...values, no_wait: away }));
  return away ? { ...note, tone: "warn" } : note;
}

/** @param {VPC} v */
const block = (v) => maintain(v, path`vpcs/${v.peer}/${v.vpci}/block`);

/** @param {VPC} v */
const unblock = (v) => maintain(v, path`vpcs/${v.peer}/${v.vpci}/unblock`);

/** @param {VPC} v @returns {Promise<Note>} */
async function check(v) {
  /** @type {CheckReply} */
  const { result, failure } = await send("POST", path`vpcs/${v.peer}/${v.vpci}/check`);
  return { tone: result === "successful" ? "good" : "bad", text: `Check of ${nameOf(v)}: ${words(result)}${failure ? `: ${failure}` : ""}` };
}

/** @param {VPC} v */
async function reset(v) {
  /** @type {VPC[]} the figure on show may be a second old */
  const fresh = await get("vpcs", { peer: v.peer });
  const calls = fresh.find((f) => f.vpci === v.vpci)?.connections ?? 0;
  const warning = `This ends ${plural(calls, "call")} at once. To let calls finish, block the VPC instead.`;
  if (calls > 0 && !(await ask(`Reset ${nameOf(v)}?`, warning, `Reset and end ${plural(calls, "call")}`))) return;
  return maintain(v, "resets", { peer: v.peer, vpci: v.vpci });
}

/** @param {VPC} v */
function condition(v) {
  const all = [
    v.failed && badge("bad", "failed"),
    cutOff(v) && badge("bad", "peer unavailable"),
    v.blocked_local && badge("warn", "blocked here"),
    v.blocked_remote && badge("warn", "blocked by peer"),
    v.unconfirmed && badge("info", "unacknowledged"),
    v.resetting && badge("info", "resetting"),
    v.checking && badge("info", "checking"),
  ];
  return all.some(Boolean) ? all : badge("good", "in service");
}

/** @param {VPC} v @param {"out" | "in"} way */
function booking(v, way) {
  const [used, limit] = [v[`used_${way}`], v[`limit_${way}`]];
  const parts = classes.map((name) => {
    const cells = v.used_by[name]?.[way] ?? 0;
    return { class: name, share: cells / Math.max(limit, used, 1), title: `${name.toUpperCase()} ${count(cells)} cells/s (${bitRate(cells)})` };
  });
  const spoken = parts.filter((part) => part.share > 0).map((part) => part.title).join(", ");
  return h("div.booking", {}, muted(way), bar(parts, spoken || "nothing booked"),
    h("strong.number", {}, percent(used, limit)),
    h("span.number.muted", { title: `${bitRate(used)} of ${bitRate(limit)}` }, `${count(used)} / ${count(limit)}`));
}

/** @param {VPC} v @param {string} label @param {(v: VPC) => Promise<Note | void>} action @param {string} title */
function button(v, label, action, title) {
  const name = `${label} ${nameOf(v)}`;
  return actionButton(name, label, { class: "small", "aria-label": name, title, onclick: () => void act(name, () => action(v)) });
}

/** @param {VPC} v */
const row = (v) =>
  h("li.vpc", { key: `${v.vpci} ${v.peer}` },
    h("div", {},
      h("h3", { title: v.assigning ? "This end assigns its VCIs and bandwidth" : "The peer assigns its VCIs and bandwidth" }, v.peer, " ", muted(`VPCI ${v.vpci}`)),
      h("div.badges", {}, condition(v),
        h("a", { href: "#calls", onclick: () => void changeList({ ended: false, filter: { peer: v.peer, vpci: String(v.vpci) }, rows: null }) },
          plural(v.connections, "call")))),
    h("div", {}, booking(v, "out"), booking(v, "in")),
    h("div.buttons", {},
      v.blocked_local ? button(v, "Unblock", unblock, "Let new calls use it again") : button(v, "Block", block, "Keep new calls off it; calls in progress stay"),
      button(v, "Check", check, "Check with loopback cells that both ends mean the same VPC"),
      button(v, "Reset", reset, "Return it to idle, ending its calls")));

export const vpcsCard = () =>
  card("vpcs", "Virtual path connections", h("div.legend", {}, muted("cells/s booked by"), classes.map(classTag)),
    state.vpcs.length ? h("ul", {}, state.vpcs.map(row)) : empty("There are no VPCs."));
