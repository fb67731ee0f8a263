// The last minute of each path's and call's cells, from the node's readings.

/** @import {CellCount, Path} from "./types.js" */
/** @import {Reading} from "./state.js" */
import { plotSpan } from "./rates.js";

/** The most paths that are plotted at once. */
export const mostPlotted = 12;
const shortest = 500;

/** @typedef {Omit<Reading, "time" | "lost">} Figures */

/** @param {Reading[]} history @param {Figures} figures @param {number} time @returns {Reading[]} */
function extended(history, figures, time) {
  const last = history.at(-1);
  if (last && time - last.time < shortest) return history;
  const lost = { dropped: 0, policed: 0 };
  // Counts that fell belong to a node that has started again.
  const follows = last && figures.dropped >= last.dropped && figures.policed >= last.policed;
  if (follows) {
    const seconds = (time - last.time) / 1000;
    lost.dropped = (figures.dropped - last.dropped) / seconds;
    lost.policed = (figures.policed - last.policed) / seconds;
  }
  return [...history.filter((r) => r.time > time - plotSpan), { ...figures, time, lost: follows ? lost : undefined }];
}

/** @param {Path} path */
export const hasHadCells = ({ cells }) => cells !== undefined && (cells.carried_by !== undefined || cells.carried_in > 0);

/**
 * Keeps the busiest paths, and of equals those that are plotted already.
 * @param {Map<string, Reading[]>} before by name @param {Path[]} paths @param {number} time
 */
export function withPaths(before, paths, time) {
  const rank = (/** @type {Path} */ p) => (p.cells?.carried_out || p.cells?.carried_in ? 2 : 0) + (before.has(p.name) ? 1 : 0);
  const plotted = paths.filter((p) => hasHadCells(p) || before.has(p.name)).toSorted((a, b) => rank(b) - rank(a));
  /** @type {Map<string, Reading[]>} */
  const after = new Map();
  for (const { name, cells } of plotted.slice(0, mostPlotted)) {
    if (!cells) continue;
    const classes = Object.entries(cells.carried_by ?? {});
    after.set(name, extended(before.get(name) ?? [], {
      rates: { ...Object.fromEntries(classes.map(([kind, c]) => [kind, c.carried])), in: cells.carried_in },
      queued: cells.queued,
      delay: cells.delay_ms,
      allowed: cells.allowed,
      dropped: cells.dropped,
      policed: classes.reduce((sum, [, c]) => sum + c.policed, 0),
    }, time));
  }
  return after;
}

/** @param {Record<string, Reading[]>} before by direction @param {CellCount[]} directions @param {number} time */
export const withCall = (before, directions, time) =>
  Object.fromEntries(directions.map((d) => [d.direction, extended(before[d.direction] ?? [], {
    rates: { carried: d.carried },
    queued: d.queued,
    delay: d.delay_ms,
    allowed: d.allowed,
    dropped: (d.dropped ?? 0) + (d.shed ?? 0),
    policed: d.policed,
  }, time)]));
