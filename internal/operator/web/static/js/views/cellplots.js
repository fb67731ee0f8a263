// Plots of the rate, queue, loss, delay and allowed rate of a path or a call.

/** @import {Reading} from "../state.js" */
import { h } from "../dom.js";
import { about } from "../format.js";
import { plotSpan } from "../rates.js";
import { ceiling } from "./traffic.js";

/** @typedef {{name: string, class: string, value: (r: Reading) => number | undefined}} Series */

/** Readings further apart than this, in ms, are not joined: the page was not looking. */
const longestStep = 3000;

/** @param {Reading[]} history @param {Series} series @param {number} top */
function line(history, series, top) {
  const now = history.at(-1)?.time ?? 0;
  let joinedUntil = -Infinity;
  let d = "";
  for (const r of history) {
    const value = series.value(r);
    if (value === undefined) {
      joinedUntil = -Infinity;
      continue;
    }
    const point = `${(100 * (1 - (now - r.time) / plotSpan)).toFixed(2)} ${(100 - (100 * value) / top).toFixed(2)}`;
    d += r.time <= joinedUntil ? `L${point}` : `M${point}h0`;
    joinedUntil = r.time + longestStep;
  }
  return h("path.line", { key: series.name, class: series.class, d });
}

/**
 * @param {string} title @param {string} unit @param {Reading[]} history @param {Series[]} all
 * @param {string} none why there are no values
 */
function plot(title, unit, history, all, none = "Measuring…") {
  const values = all.flatMap((s) => history.map(s.value)).filter((v) => v !== undefined);
  const peak = Math.max(0, ...values);
  const top = ceiling(peak);
  const last = history.at(-1);
  const latest = (/** @type {Series} */ s) => {
    const value = last && s.value(last);
    return value === undefined ? "–" : about(value);
  };
  const label = values.length ? `${title} in the last minute: at most ${about(peak)} ${unit}` : `${title}: ${none}`;
  return h("figure", { key: title, "data-plot": title },
    h("figcaption", {}, h("strong", {}, title), " ", h("span.muted", {}, unit),
      h("div.legend", {}, values.length > 0 && all.map((s) => h("span.tag", { key: s.name, class: s.class }, `${s.name} ${latest(s)}`)))),
    h("div.plot", { role: "img", "aria-label": label },
      h("div.y", {}, values.length > 0 && [top, top / 2, 0].map((n) => h("span", {}, about(n)))),
      h("div.area", {},
        h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
          h("path.grid", { d: "M0 0H100M0 50H100M0 100H100" }), all.map((s) => line(history, s, top))),
        !values.length && h("p", {}, none)),
      h("div.x", {}, h("span", {}, `${plotSpan / 1000} s ago`), h("span", {}, "now"))));
}

/** @param {Reading[]} history @param {string} callClass for a call, whose one rate takes its colour */
export function cellPlots(history, callClass = "") {
  const rates = Object.keys(history.at(-1)?.rates ?? {}).map((name) => ({
    name: name === "carried" || name === "in" ? name : name.toUpperCase(),
    class: callClass || (name === "in" ? "incoming" : name),
    value: (/** @type {Reading} */ r) => r.rates[name],
  }));
  const noAllowed = callClass && callClass !== "abr" ? "Only ABR has one" : "None is known";
  return h("div.plots", {},
    plot("Rate", "cells/s", history, rates),
    plot("Queue", "cells", history, [{ name: "waiting", class: "measure", value: (r) => r.queued }]),
    plot("Loss", "cells/s", history, [
      { name: "policed", class: "measure", value: (r) => r.lost?.policed },
      { name: "dropped", class: "failed", value: (r) => r.lost?.dropped },
    ]),
    plot("Delay", "ms", history, [{ name: "longest", class: "measure", value: (r) => r.delay }]),
    plot("Allowed rate", "cells/s", history, [{ name: "ABR", class: "abr", value: (r) => r.allowed }], noAllowed));
}
