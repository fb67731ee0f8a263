// The page of calls on show. The node filters and pages, so the work here does
// not grow with the number of calls.

/** @import {Call} from "./types.js" */
import { get, reasonOf, statusOf } from "./api.js";
import { redraw, state } from "./state.js";

export const pageSize = 25;

/** @param {typeof state.list} list @param {import("./api.js").Values} page @returns {Promise<Call[]>} */
const fetchCalls = (list, page) => get("calls", { ...list.filter, ended: list.ended, ...page });

/** Reads the page again. A list that has been replaced meanwhile takes its answer with it. */
export async function loadCalls() {
  const list = state.list;
  if (list.paused && list.rows) return;
  try {
    let rows = list.after === null ? [] : await fetchCalls(list, { after: list.after, limit: pageSize });
    if (rows.length >= pageSize) {
      [list.rows, list.older] = [rows, list.after !== 0];
    } else {
      rows = await fetchCalls(list, { newest: true, limit: pageSize + 1 });
      [list.rows, list.older, list.after] = [rows.slice(-pageSize), rows.length > pageSize, null];
    }
    list.problem = "";
  } catch (error) {
    if (statusOf(error) !== 400 && statusOf(error) !== 404) throw error;
    [list.rows, list.problem] = [[], reasonOf(error)];
  }
}

/** @param {Partial<typeof state.list>} change */
export async function changeList(change) {
  state.list = { ...state.list, after: null, paused: false, ...change };
  await loadCalls().catch(() => {}); // the next poll reports a lost connection
  redraw();
}

/** Finds where the page before a call starts. @param {typeof state.list} list @param {number} id */
async function startBefore(list, id) {
  const rows = await fetchCalls(list, { before: id, limit: pageSize + 1 });
  return rows.length > pageSize ? rows[1].id - 1 : 0;
}

export async function olderCalls() {
  const list = state.list;
  if (list.rows?.length) await changeList({ after: await startBefore(list, list.rows[0].id) });
}

export const newerCalls = () => changeList({ after: state.list.rows?.at(-1)?.id ?? null });

/** Stops new calls from pushing a full page's rows away from under the keyboard. */
export function holdPage() {
  const { list } = state;
  if (list.after !== null || list.rows?.length !== pageSize) return;
  state.list = { ...list, after: list.rows[0].id - 1 };
  redraw();
}
