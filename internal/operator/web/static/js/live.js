// Keeps the state current. Figures are polled, one round at a time, so that the
// page costs the same however busy the node is. The event stream brings what is
// rare and should show at once.

/** @import {NodeEvent} from "./types.js" */
import { isReadOnly, reasonOf, statusOf, stream } from "./api.js";
import { load } from "./load.js";
import { clearState, redraw, state } from "./state.js";
import { keepToken } from "./token.js";

const period = 1000;
const soon = 150;
const keptMessages = 40;

let timer = 0;
let polling = false;
let again = false;
/** @type {{kinds: string, stop: AbortController} | undefined} */
let listening;
/** Counts the sign-ins and sign-outs. */
let visit = 0;

/** @param {string} given */
export function signIn(given) {
  visit++;
  stopListening();
  clearState();
  keepToken(given);
  state.connection = "connecting";
  refresh();
}

/** @param {string} problem */
export function signOut(problem = "") {
  visit++;
  stopListening();
  clearState();
  keepToken("");
  state.problem = problem;
  redraw();
}

/** Polls now, or straight after the round that is under way. */
export async function refresh() {
  redraw();
  again = polling;
  if (polling || state.connection === "signed-out") return;
  clearTimeout(timer);
  polling = true;
  const began = performance.now();
  await poll();
  polling = false;
  redraw();
  if (again || !document.hidden) timer = setTimeout(refresh, again ? 0 : Math.max(soon, period - (performance.now() - began)));
}

async function poll() {
  const during = visit; // if that ends meanwhile, this round says nothing about the next
  try {
    if (state.connection !== "live") state.readOnly = await isReadOnly();
    await load();
    if (visit !== during) return;
    [state.connection, state.problem] = ["live", ""];
    listen();
  } catch (error) {
    if (visit !== during) return;
    if (statusOf(error) === 401) signOut("The exchange does not accept that token.");
    else [state.connection, state.problem] = ["lost", reasonOf(error)];
  }
}

function stopListening() {
  listening?.stop.abort();
  listening = undefined;
}

/** Opens the stream, unless it is open. If it ends, the next poll opens it again. */
function listen() {
  const kinds = ["sccp", "tools"].includes(state.view) && state.following ? "alarm,message" : state.attempt.reply?.session ? "alarm,credit" : "alarm";
  if (document.hidden) return stopListening(); // a browser has few connections to a host for all its tabs
  if (listening?.kinds === kinds) return;
  stopListening();
  const mine = (listening = { kinds, stop: new AbortController() });
  stream({ kinds }, mine.stop.signal, receive)
    .catch(() => {}) // the poll says what is wrong
    .finally(() => listening === mine && stopListening());
}

let nudged = 0;

/** @param {NodeEvent} event */
function receive(event) {
  const { reply } = state.attempt;
  if (event.message && (event.message.sccp || state.view === "tools")) {
    state.messages = [...state.messages.slice(1 - keptMessages), event.message];
  } else if (event.action && reply && event.session === reply.session) {
    const { kind, name = "" } = event.action;
    if (kind === "announce" && !reply.announcements?.includes(name)) reply.announcements = [...(reply.announcements ?? []), name];
  } else if (!event.alarm) {
    return;
  }
  // Messages wait for the next poll to be drawn: there may be thousands a second.
  if (event.message || nudged) return;
  nudged = setTimeout(() => {
    nudged = 0;
    refresh();
  }, soon);
}
