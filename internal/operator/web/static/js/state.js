// All that the page knows. Views read it; whoever changes it calls redraw.

/** @import * as T from "./types.js" */

/** @typedef {"good" | "warn" | "bad" | "info" | "plain"} Tone */
/** @typedef {{tone: Tone, text: string}} Note */
/** @typedef {{from: number, to: number, attempts: number, answered: number, failed: number}} Sample calls per second between two readings, timed in ms */
/**
 * @typedef {object} Reading the cells of a path, or of a direction of a call
 * @property {number} time in ms
 * @property {Record<string, number>} rates in cells/s
 * @property {number} queued
 * @property {number} delay in ms
 * @property {number} [allowed]
 * @property {number} dropped since the start
 * @property {number} policed likewise
 * @property {{dropped: number, policed: number}} [lost] per second, since the reading before
 */

const blank = () => ({
  /** @type {"signed-out" | "connecting" | "live" | "lost"} */
  connection: "signed-out",
  /** Why the sign-in failed, or the connection is lost. */
  problem: "",
  readOnly: false,
  /** Whether a first refresh has come whole. */
  loaded: false,
  view: "overview",

  /** @type {T.Status | null} */ status: null,
  /** @type {T.Counters | null} */ counters: null,
  /** @type {Sample[]} */ samples: [],
  /** @type {T.Peer[]} */ peers: [],
  /** @type {T.Link[]} */ links: [],
  /** @type {T.VPC[]} */ vpcs: [],
  /** @type {T.TrafficReply | null} */ traffic: null,
  /** @type {Map<string, Reading[]>} by name */ pathHistory: new Map(),
  /** @type {T.Alarm[]} */ alarms: [],
  /** @type {T.Line[]} */ lines: [],
  /** @type {T.Route[]} */ routes: [],

  list: {
    /** @type {Record<string, string>} */ filter: {},
    ended: false,
    /** @type {number | null} where the page starts; null follows the newest */ after: null,
    /** @type {T.Call[] | null} ascending */ rows: null,
    older: false,
    paused: false,
    problem: "",
  },
  /**
   * The call that is open in full.
   * @type {{id: number, call?: T.CallDetail, gone?: boolean, note?: Note,
   *   traffic?: T.TrafficReply, history?: Record<string, Reading[]>} | null}
   */
  opened: null,

  callClass: "dbr",
  /** @type {{reply?: T.CallReply, explanation?: T.Explanation, problem?: string}} what came of the call form */
  attempt: {},

  /** @type {T.SCCP | null} */ sccp: null,
  /** @type {T.Subsystem[]} */ subsystems: [],
  /** @type {T.Point[]} */ points: [],
  /** @type {T.Translation[]} */ translations: [],
  /** @type {T.Title[]} */ titles: [],
  /** @type {{decision?: T.Decision, problem?: string}} */ translated: {},
  /** Whether to ask for messages, which the node must then decode. */
  following: false,
  /** @type {T.Message[]} */ messages: [],

  /** @type {T.Access[]} */ accesses: [],
  /** @type {T.Member[]} */ members: [],
  /** @type {T.LoadReply[]} */ loads: [],
  /** @type {T.LogLine[]} */ log: [],
  /** @type {T.Settings | null} */ settings: null,
  /** @type {{paths: Record<string, any>} | null} the API's, in OpenAPI */ description: null,
  /** @type {{verb: string, thing: string, note?: Note}} */ editing: { verb: "add", thing: "line" },

  /** @type {T.Session[]} */ sessions: [],
  /** @type {T.Account[]} */ accounts: [],
  accountPrefix: "",
  /** @type {{number: string, after: number, rows: T.Charge[]}} */ charges: { number: "", after: 0, rows: [] },
  /** @type {T.Gap[]} */ gaps: [],

  /** @type {Set<string>} the actions under way */ busy: new Set(),
  /** @type {(Note & {id: number})[]} */ toasts: [],
  /** @type {{title: string, text: string, verb: string, answer: (yes: boolean) => void} | null} */
  question: null,
});

export const state = blank();

/** Forgets all that was learnt with a token. */
export function clearState() {
  Object.assign(state, blank(), { view: state.view });
}

/** @param {string} role */
export const hasRole = (role) => state.status?.roles.includes(role) ?? false;

let draw = () => {};
let due = false;

/** @param {() => void} drawPage */
export function drawWith(drawPage) {
  draw = drawPage;
}

export function redraw() {
  if (due) return;
  due = true;
  queueMicrotask(() => {
    due = false;
    draw();
  });
}
