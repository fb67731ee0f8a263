// Call rates, from the differences between readings of the node's counters.

/** @import {Counters} from "./types.js" */
import { state } from "./state.js";

/** How far back the plot goes, in ms. */
export const plotSpan = 60_000;
const shortest = 900;

/** @type {{time: number, started: string, attempts: number, answered: number, failed: number} | undefined} */
let last;

/** @param {Counters} counters */
export const failedCalls = (counters) => counters.failures.reduce((sum, f) => sum + f.count, 0);

/** @param {Counters} counters @param {string} started when the node started, and so its counters @param {number} time */
export function sample(counters, started, time) {
  const now = { time, started, attempts: counters.attempts, answered: counters.answered, failed: failedCalls(counters) };
  if (last?.started === started && time - last.time < plotSpan) {
    if (time - last.time < shortest) return;
    const seconds = (time - last.time) / 1000;
    state.samples.push({
      from: last.time,
      to: time,
      attempts: (now.attempts - last.attempts) / seconds,
      answered: (now.answered - last.answered) / seconds,
      failed: (now.failed - last.failed) / seconds,
    });
  }
  state.samples = state.samples.filter((s) => s.to > time - plotSpan);
  last = now;
}
