// The cells of each VPC, and of each port that has lines.

/** @import {Reading} from "../state.js" */
/** @import {Path, TrafficReply} from "../types.js" */
import { hasHadCells, mostPlotted } from "../cellhistory.js";
import { h } from "../dom.js";
import { count, sentence } from "../format.js";
import { state } from "../state.js";
import { cellPlots } from "./cellplots.js";
import { card, muted, notice, table } from "./widgets.js";

/** @param {Path} path @param {number} place @param {Reading[] | undefined} history */
function plotted({ name, cells }, place, history) {
  const totals = cells && `${count(cells.carried_out)} cells/s out, ${count(cells.carried_in)} in, ${count(cells.dropped)} dropped in all`;
  return history && card(`path-${place}`, name, muted(totals), cellPlots(history));
}

/** @param {Path} path */
function whyNotPlotted(path) {
  if (!path.cells) return "It has no port, and so no cells.";
  if (!hasHadCells(path)) return "It has had no cells.";
  const { carried_out, carried_in } = path.cells;
  return `Only ${mostPlotted} are plotted. It carries ${count(carried_out)} cells/s out and ${count(carried_in)} in.`;
}

/** @param {TrafficReply} traffic @param {Map<string, Reading[]>} histories by name */
export function pathCards({ paths = [], lacking }, histories) {
  const others = paths.filter((p) => !histories.has(p.name));
  return [
    lacking && notice("info", `${sentence(lacking)}.`),
    paths.map((p, place) => plotted(p, place, histories.get(p.name))),
    others.length > 0 && card("unplotted", "Not plotted", muted("open a call to make it a source of cells"),
      table("Paths that are not plotted", others, (p) => p.name, {
        Path: (p) => p.name,
        Why: (p) => h("span.prose", {}, whyNotPlotted(p)),
      }, "")),
  ];
}

export const pathsView = () => pathCards(state.traffic ?? {}, state.pathHistory);
