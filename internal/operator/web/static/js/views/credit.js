// Credit calling: sessions at an exchange, accounts and charges at a control point.

/** @import {Account, Session} from "../types.js" */
import { act, noteOf, openCall } from "../actions.js";
import { get, path, send } from "../api.js";
import { h } from "../dom.js";
import { clock, count, plural, words } from "../format.js";
import { refresh } from "../live.js";
import { shortList } from "../load.js";
import { hasRole, state } from "../state.js";
import { callForm } from "./callform.js";
import { attempt } from "./outcome.js";
import { actionButton, badge, card, form, input, muted, table } from "./widgets.js";

/** Brings a session into the call form, where its prompt can be answered. @param {Session} s */
function takeUp(s) {
  document.getElementById("place")?.focus();
  const none = { id: 0, state: s.state, calling: s.line, called: s.called, type: "", class: "", forward: { pcr: 0 }, backward: { pcr: 0 }, cause: 0 };
  attempt("take up", async () => ({ reply: { ...(s.call ? await get(path`calls/${s.call}`) : none), session: s.id } }));
}

const sessions = () =>
  card("sessions", "Credit-call sessions", state.sessions.length > shortList && muted(`the last ${shortList} of ${count(state.sessions.length)}`),
    table("Sessions", state.sessions.slice(-shortList).reverse(), (s) => s.id, {
      Session: (s) => s.id,
      Line: (s) => s.line,
      "Credit number": (s) => s.credit_number,
      To: (s) => s.called,
      State: (s) => badge(s.state === "answered" ? "good" : "info", s.prompt ? `asks for ${words(s.prompt)}` : words(s.state)),
      Call: ({ call }) => call && h("button.link", { "aria-label": `Open call ${call}`, onclick: () => openCall(call) }, call),
      ">Action": (s) => actionButton("take up", "Take up", { class: "small", "aria-label": `Take up session ${s.id}`, onclick: () => takeUp(s) }),
    }, "There are none."),
    h("p.hint", {}, "To make a credit call, dial ", h("code", {}, `${state.status?.access_code}ACCOUNT##NUMBER`),
      ": the access code, the account, two hash signs and the number. You are then asked for the PIN."));

/** @param {Account} a */
function standing(a) {
  const all = [
    a.unpaid && badge("bad", "barred: unpaid"),
    a.fraud && badge("bad", "barred: fraud"),
    a.locked && badge("bad", "locked by wrong PINs"),
    a.updates_locked && badge("warn", "updates locked"),
  ];
  return h("div.badges", {}, all.some(Boolean) ? all : badge("good", "open"));
}

/** @param {Account} a */
function resetButton({ credit_number: number }) {
  const name = `Reset attempts of ${number}`;
  const reset = async () => noteOf(await send("POST", path`credit/accounts/${number}/reset`));
  return actionButton(name, "Reset attempts", { class: "small", "aria-label": name, onclick: () => void act(name, reset) });
}

/** @param {string} number @param {number} after */
function showCharges(number, after) {
  state.charges = { ...state.charges, number, after };
  refresh();
}

const accounts = () =>
  card("accounts", "Accounts", state.accounts.length === shortList && muted(`the first ${shortList} that match`),
    form({ class: "filters", role: "search" }, () => {},
      input("Credit number starts with", "prefix", { value: state.accountPrefix, oninput: (event) => ((state.accountPrefix = event.target.value.trim()), refresh()) })),
    table("Accounts", state.accounts, (a) => a.credit_number, {
      "Credit number": ({ credit_number: number }) => h("button.link", { "aria-label": `Charges of ${number}`, onclick: () => showCharges(number, 0) }, number),
      "Charged to": (a) => a.charging_number || a.credit_number,
      State: standing,
      ">PINs": (a) => a.subaccounts?.length ?? 0,
      ">Wrong PINs": (a) => a.invalid_attempts,
      ">Wrong secrets": (a) => a.invalid_secrets,
      ">Action": resetButton,
    }, "There is no such account. The console's account set and import accounts add them."));

function charges() {
  const { number, after, rows } = state.charges;
  /** @param {string} label @param {boolean} possible @param {() => void} turn */
  const button = (label, possible, turn) => h("button.small", { "aria-disabled": !possible && "true", onclick: () => possible && turn() }, label);
  return card("charges", number ? `Charges of ${number}` : "Charges", number && button("All accounts", true, () => showCharges("", 0)),
    table("Charges", rows, (c) => c.serial, {
      Serial: (c) => c.serial,
      "Credit number": (c) => [c.credit_number, muted(` / ${c.subaccount}`)],
      From: (c) => c.calling,
      To: (c) => c.called,
      Outcome: (c) => [words(c.outcome), c.cause && muted(` · ${c.cause}`)],
      ">Seconds": (c) => count(c.seconds),
      ">Allowed": (c) => clock(c.allowed),
    }, "There are no charges."),
    h("footer", {}, muted(`${plural(rows.length, "record")} shown`),
      h("div.buttons", {},
        button("First", after > 0, () => showCharges(number, 0)),
        button("Next", rows.length === shortList, () => showCharges(number, rows[shortList - 1].serial)))));
}

const gaps = () =>
  card("gaps", "Call gaps", null, table("Call gaps", state.gaps, (g) => g.prefix, {
    Prefix: (g) => g.prefix,
    "One query in": (g) => g.interval,
    For: (g) => g.duration,
    Cause: (g) => g.cause,
    ">Held back": (g) => count(g.blocked),
  }, "None is in force."));

export const creditView = () =>
  hasRole("credit-switch")
    ? h("div.columns", {}, h("div.stack.side", {}, callForm()), h("div.stack", {}, sessions(), gaps()))
    : [accounts(), charges(), gaps()];
