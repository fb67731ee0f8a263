// What one refresh asks of the node: only what is on show.

import { get, path, statusOf } from "./api.js";
import { loadCalls } from "./calllist.js";
import { withCall, withPaths } from "./cellhistory.js";
import { sample } from "./rates.js";
import { hasRole, state } from "./state.js";

/** The most rows of accounts, charges and sessions. */
export const shortList = 50;

/** @param {keyof typeof state} name @param {string} address @param {import("./api.js").Values} [query] */
async function read(name, address, query) {
  Object.assign(state, { [name]: await get(address, query) });
}

async function counters() {
  const now = await get("counters");
  state.counters = now;
  sample(now, state.status?.started ?? "", performance.now());
}

/** @param {unknown} error */
function unlessForgotten(error) {
  if (statusOf(error) !== 404) throw error;
}

/** @param {number} id @returns {Promise<import("./types.js").CallDetail | undefined>} undefined once the node has forgotten it */
const findCall = (id) => get(path`calls/${id}`).catch(unlessForgotten);

async function openedCall() {
  const { opened } = state;
  if (!opened || opened.gone) return;
  const call = await findCall(opened.id);
  Object.assign(opened, call ? { call } : { gone: true });
  const wanted = call && !call.state.startsWith("releas");
  opened.traffic = wanted ? await get("traffic", { id: opened.id }).catch(unlessForgotten) : undefined;
  opened.history = withCall(opened.history ?? {}, opened.traffic?.call ?? [], performance.now());
}

async function traffic() {
  await read("traffic", "traffic");
  state.pathHistory = withPaths(state.pathHistory, state.traffic?.paths ?? [], performance.now());
}

/** Follows the call that the form placed, until it ends. */
async function placedCall() {
  const { reply } = state.attempt;
  if (!reply) return;
  const id = reply.id || state.sessions.find((s) => s.id === reply.session)?.call;
  if (id && reply.state !== "released") Object.assign(reply, (await findCall(id)) ?? { state: "released" });
}

async function charges() {
  const { charges } = state;
  charges.rows = await get("credit/charges", { number: charges.number, after: charges.after, limit: shortList });
}

const callForm = () => [
  read("lines", "lines"),
  read("routes", "routes"),
  read("peers", "peers"),
  hasRole("credit-switch") && read("sessions", "credit/sessions"),
  placedCall(),
];

/** @type {Record<string, () => unknown[]>} */
const needs = {
  overview: () => [...callForm(), read("links", "links"), read("vpcs", "vpcs"), read("accesses", "accesses"), hasRole("sccp") && read("points", "sccp/points")],
  calls: () => [...callForm(), loadCalls()],
  traffic: () => [traffic()],
  sccp: () =>
    hasRole("sccp")
      ? [read("peers", "peers"), read("sccp", "sccp"), read("subsystems", "sccp/subsystems"), read("points", "sccp/points"), read("translations", "sccp/translations"), read("titles", "sccp/titles")]
      : [],
  tools: () => [read("lines", "lines"), read("loads", "loads")],
  provisioning: () => [read("settings", "config"), !state.description && read("description", "openapi.json")],
  log: () => [read("log", "log", { limit: 200 })],
  credit: () => [
    ...(hasRole("credit-switch") ? [...callForm(), read("gaps", "credit/gaps")] : []),
    ...(hasRole("control-point") ? [read("accounts", "credit/accounts", { prefix: state.accountPrefix, limit: shortList }), charges(), read("gaps", "credit/gaps")] : []),
  ],
};

export async function load() {
  const before = state.status;
  await read("status", "status");
  // After a restart, an identifier may come to mean another call.
  if (before && before.started !== state.status?.started) state.attempt = {};
  const serving = (state.status?.role ?? "active") === "active";
  await Promise.all([
    read("alarms", "alarms", { all: true }),
    state.status?.member && state.view === "overview" && read("members", "cluster"),
    ...(serving ? [counters(), openedCall()] : []),
    ...((serving || ["provisioning", "log"].includes(state.view) ? needs[state.view]?.() : []) ?? []),
  ]);
  state.loaded = true;
}
