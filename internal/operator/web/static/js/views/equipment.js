// The lines that have equipment, and the members of a group.

import { act, noteOf } from "../actions.js";
import { send } from "../api.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { state } from "../state.js";
import { actionButton, badge, card, table } from "./widgets.js";

export const accessesCard = () =>
  state.accesses.length > 0 && card("accesses", "Equipment on lines", null, table("Accesses", state.accesses, (a) => a.number, {
    Line: (a) => a.number,
    Kind: (a) => `${a.kind} ${a.channel ?? ""}`,
    State: (a) => badge(a.state === "down" ? "bad" : "good", a.state),
    ">Calls": (a) => count(a.calls),
    "Addresses, or why it is down": (a) => h("span.prose", {}, a.reason ?? a.addresses?.map((address) => h("div", {}, h("code", {}, address)))),
  }, ""));

/** @param {string} to */
const handOver = (to) => void act("handover", async () => noteOf(await send("POST", "cluster/handover", { to })));

export const groupCard = () =>
  state.members.length > 0 && card("group", "Members of the group", null, table("Members", state.members, (m) => m.name, {
    Member: (m) => (m.self ? `${m.name} (this one)` : m.name),
    Role: (m) => badge(m.reason ? "bad" : m.role === "active" ? "good" : "info", m.role),
    ">Lag": (m) => count(m.lag),
    Remark: (m) => h("span.prose", {}, m.reason ?? (m.differs ? "Its provisioning differs from this one's." : m.api)),
    ">Action": (m) => m.role === "standby" && state.status?.role === "active" &&
      actionButton("handover", "Make active", { class: "small", "aria-label": `Make ${m.name} active`, onclick: () => handOver(m.name) }),
  }, ""));
