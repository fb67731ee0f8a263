// What every operator action shares: running it once, and saying how it went.

/** @import {Note} from "./state.js" */
/** @import {Done} from "./types.js" */
import { reasonOf } from "./api.js";
import { sentence } from "./format.js";
import { refresh } from "./live.js";
import { redraw, state } from "./state.js";

const keptToasts = 4;
const toastTime = 6000;
let toastID = 0;

/** @param {number} id */
export function dismiss(id) {
  state.toasts = state.toasts.filter((t) => t.id !== id);
  redraw();
}

/** Shows a note in the corner. A failure stays until it is dismissed. @param {Note} note */
export function toast(note) {
  const id = ++toastID;
  state.toasts = [...state.toasts.slice(1 - keptToasts), { ...note, id }];
  if (note.tone !== "bad") setTimeout(() => dismiss(id), toastTime);
}

/** @param {Done} done @returns {Note} */
export const noteOf = (done) =>
  done.failure ? { tone: "bad", text: `${done.message}: ${done.failure}` } : { tone: "good", text: done.message };

/**
 * Runs an action, unless one of that name is under way.
 * @param {string} name @param {() => Promise<Note | void>} action @param {(note: Note) => void} tell
 */
export async function act(name, action, tell = toast) {
  if (state.busy.has(name)) return;
  state.busy.add(name);
  redraw();
  try {
    const note = await action();
    if (note) tell(note);
  } catch (error) {
    tell({ tone: "bad", text: sentence(reasonOf(error)) });
  }
  state.busy.delete(name);
  refresh();
}

/** @param {string} title @param {string} text @param {string} verb @returns {Promise<boolean>} */
export function ask(title, text, verb) {
  return new Promise((resolve) => {
    /** @param {boolean} yes */
    const answer = (yes) => {
      state.question = null;
      redraw();
      resolve(yes);
    };
    state.question = { title, text, verb, answer };
    redraw();
  });
}

/** @param {number} id */
export function openCall(id) {
  location.hash = `${state.view}/${id}`;
}
