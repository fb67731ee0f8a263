// A call's cells: its source, and the plots of each direction.

/** @import {CallDetail, CellCount} from "../types.js" */
import { act, noteOf } from "../actions.js";
import { path, send } from "../api.js";
import { h } from "../dom.js";
import { count, sentence } from "../format.js";
import { state } from "../state.js";
import { cellPlots } from "./cellplots.js";
import { actionButton, empty, form, input, muted, select } from "./widgets.js";

const patterns = [["constant", "Constant"], ["on-off", "On-off"], ["greedy", "Greedy"]];

/** @param {Record<string, string>} values */
function setSource(values) {
  const { opened } = state;
  if (!opened) return;
  act("source", async () => noteOf(await send("PUT", path`calls/${opened.id}/source`, values)), (note) => (opened.note = note));
}

/** @param {CallDetail} call */
const hasSimulatedLine = (call) => (!call.incoming && !call.calling_access) || (!call.outgoing && !call.called_access);

/** @param {boolean} sending */
function sourceForm(sending) {
  const disabled = state.readOnly;
  return h("div.controls", {},
    form({ class: "inline" }, setSource,
      select("Pattern", "pattern", patterns, "constant", { disabled }),
      input("Source's rate", "rate", { disabled, placeholder: "its contract's" }),
      input("Mean, if on-off", "mean", { disabled, placeholder: "optional" }),
      actionButton("source", sending ? "Change the source" : "Start the source", { type: "submit" }),
      sending && actionButton("source", "Stop the source", { onclick: () => setSource({ pattern: "off" }) })));
}

/** @param {CellCount} d */
const remarks = (d) => [
  d.source && `${d.source} source`,
  `${count(d.passed)} cells in all`,
  d.missing && `${count(d.missing)} missing at the line`,
].filter(Boolean).join(" · ");

/** @param {CallDetail} call */
export function callCells(call) {
  const { traffic, history = {} } = state.opened ?? {};
  if (!traffic || call.state.startsWith("releas")) return null;
  const directions = traffic.call ?? [];
  const direction = (/** @type {CellCount} */ d) =>
    h("div", { key: d.direction, id: `cells-${d.direction}` },
      h("h4", {}, sentence(d.direction), muted(` · ${remarks(d)}`)),
      d.passed + d.policed > 0 && cellPlots(history[d.direction] ?? [], call.class));
  return h("section.stack", { id: "cells" },
    h("h3", {}, "Cells ", muted("· at this exchange")),
    traffic.lacking && empty(`${sentence(traffic.lacking)}.`),
    directions.length > 0 && call.state === "answered" && hasSimulatedLine(call) && sourceForm(directions.some((d) => d.source)),
    directions.map(direction));
}
