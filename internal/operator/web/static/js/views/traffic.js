// The plot of the call rate, and the failures by cause.

/** @import {Sample} from "../state.js" */
import { changeList } from "../calllist.js";
import { h } from "../dom.js";
import { about, count } from "../format.js";
import { plotSpan } from "../rates.js";
import { state } from "../state.js";
import { bar, card, empty, muted } from "./widgets.js";

/** The least round number that holds n and halves neatly. @param {number} n */
export function ceiling(n) {
  const power = 10 ** Math.floor(Math.log10(Math.max(n, 1)));
  return power * ([2, 4, 6, 8].find((step) => step * power >= n) ?? 10);
}

/** @param {Sample} s @param {number} now @param {number} top */
function column(s, now, top) {
  const x = 100 * (1 - (now - s.from) / plotSpan);
  const width = Math.max((100 * (s.to - s.from)) / plotSpan - 0.4, 0.2);
  const [answered, failed] = [(100 * s.answered) / top, (100 * s.failed) / top];
  return h("g", { key: s.to },
    h("title", {}, `${about(s.answered)} answered and ${about(s.failed)} failed per second`),
    h("rect.answered", { x, width, y: 100 - answered, height: answered }),
    h("rect.failed", { x, width, y: 100 - answered - failed, height: failed }));
}

export function rateCard() {
  const { samples } = state;
  const peak = Math.max(0, ...samples.map((s) => s.answered + s.failed));
  const top = ceiling(peak);
  const now = samples.at(-1)?.to ?? 0;
  return card("rate", "Calls per second",
    h("div.legend", {}, h("span.tag.answered", {}, "answered"), h("span.tag.failed", {}, "failed")),
    h("div.plot", { role: "img", "aria-label": `Calls per second in the last minute: at most ${about(peak)}` },
      h("div.y", {}, [top, top / 2, 0].map((n) => h("span", {}, count(n)))),
      h("div.area", {},
        h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
          h("path.grid", { d: "M0 0H100M0 50H100M0 100H100" }), samples.map((s) => column(s, now, top))),
        peak === 0 && h("p", {}, "No calls seen in the last minute")),
      h("div.x", {}, [`${plotSpan / 1000} s ago`, `${plotSpan / 2000} s`, "now"].map((text) => h("span", {}, text)))));
}

export function failuresCard() {
  const failures = [...(state.counters?.failures ?? [])].sort((a, b) => b.count - a.count || a.cause - b.cause);
  return card("failures", "Failures by cause", muted("since the start"),
    failures.length
      ? h("ul.causes", {}, failures.map((f) =>
          h("li", { key: f.cause },
            h("a", { href: "#calls", onclick: () => void changeList({ ended: true, filter: { cause: String(f.cause) }, rows: null }) },
              h("span.code", {}, f.cause), " ", f.name),
            h("span.number", {}, count(f.count)),
            bar([{ class: "failed", share: f.count / failures[0].count }]))))
      : empty("No call has failed."));
}
