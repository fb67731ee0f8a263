// The frame around the views: header, tabs, notes and dialogues.

/** @import {Child} from "../dom.js" */
import { dismiss } from "../actions.js";
import { h } from "../dom.js";
import { words } from "../format.js";
import { signOut } from "../live.js";
import { hasRole, redraw, state } from "../state.js";
import { otherTheme, switchTheme } from "../theme.js";
import { alarmsView, standingAlarms } from "./alarms.js";
import { callDialog } from "./call.js";
import { callsView } from "./calls.js";
import { creditView } from "./credit.js";
import { overview } from "./overview.js";
import { pathsView } from "./paths.js";
import { provisioningView } from "./provisioning.js";
import { sccpView } from "./sccp.js";
import { signInView } from "./signin.js";
import { logView, toolsView } from "./tools.js";
import { badge, empty, modal, notice } from "./widgets.js";

/** @type {{id: string, label: string, roles?: string[], view: () => Child}[]} */
const allTabs = [
  { id: "overview", label: "Overview", view: overview },
  { id: "calls", label: "Calls", roles: ["exchange"], view: callsView },
  { id: "traffic", label: "Traffic", roles: ["exchange"], view: pathsView },
  { id: "alarms", label: "Alarms", view: alarmsView },
  { id: "sccp", label: "SCCP", roles: ["sccp"], view: sccpView },
  { id: "credit", label: "Credit", roles: ["credit-switch", "control-point"], view: creditView },
  { id: "tools", label: "Tools", view: toolsView },
  { id: "provisioning", label: "Provisioning", view: provisioningView },
  { id: "log", label: "Log", view: logView },
];

export function title() {
  const alarms = standingAlarms().length;
  return state.status && state.connection !== "signed-out" ? `${alarms ? `(${alarms}) ` : ""}${state.status.name} · bexchange` : "bexchange";
}

export function page() {
  if (state.connection === "signed-out") return signInView();
  const tabs = allTabs.filter((tab) => tab.roles?.some(hasRole) ?? true);
  const shown = tabs.find((tab) => tab.id === state.view);
  return h("div", { "data-connection": state.connection },
    h("button.skip", { onclick: () => document.querySelector("main")?.focus() }, "Skip to the content"),
    header(tabs),
    h("div.banner", { role: "alert" }, state.connection === "lost" &&
      notice("bad", `Connection lost: ${state.problem}.`, " What you see may be out of date. The page keeps trying.")),
    h("main", { tabindex: -1 }, h("div.stack", { key: state.view },
      !state.loaded ? empty("Connecting…") : shown ? shown.view() : empty("This node has no such view."))),
    callDialog(),
    question(),
    toasts());
}

/** @param {typeof allTabs} tabs */
function header(tabs) {
  const { status, connection } = state;
  const alarms = standingAlarms().length;
  return h("header.top", {},
    h("div.identity", {},
      h("img", { src: "icon.svg", alt: "", width: 32, height: 32 }),
      h("div", {},
        h("h1", {}, status?.name ?? "bexchange", status?.member && ` · ${status.member}`),
        status && h("p", {}, `PC ${status.point_code} (${status.point_code_dashed})`, h("span.roles", {}, ` · ${status.roles.map(words).join(", ")}`)))),
    h("nav", { "aria-label": "Views" }, tabs.map((tab) =>
      h("a", { key: tab.id, href: `#${tab.id}`, "aria-current": tab.id === state.view && "page" },
        tab.label, tab.id === "alarms" && alarms > 0 && h("span.count", {}, alarms)))),
    h("div.tools", {},
      state.readOnly && badge("warn", "read-only"),
      connection === "live" ? badge("good", "live") : connection === "lost" ? badge("bad", "offline") : badge("plain", "connecting"),
      h("button.quiet", { id: "theme", "aria-label": `Use the ${otherTheme()} theme`, title: `Use the ${otherTheme()} theme`, onclick: () => (switchTheme(), redraw()) },
        h("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": "true" },
          h("path", { d: "M8 1a7 7 0 1 0 0 14A7 7 0 0 0 8 1zm0 1.5v11a5.5 5.5 0 0 1 0-11z", "fill-rule": "evenodd" }))),
      h("button.quiet", { onclick: () => signOut() }, "Sign out")));
}

function question() {
  const q = state.question;
  return q && modal({ class: "question", role: "alertdialog", "aria-labelledby": "question-title", "aria-describedby": "question-text" },
    (value) => q.answer(value === "yes"),
    h("h2", { id: "question-title" }, q.title),
    h("p", { id: "question-text" }, q.text),
    h("form.buttons", { method: "dialog" }, h("button", { autofocus: true }, "Cancel"), h("button.danger", { value: "yes" }, q.verb)));
}

const toasts = () =>
  h("div.toasts", { role: "status", "aria-atomic": "false", tabindex: -1 }, state.toasts.map((t) =>
    h(`div.notice.${t.tone}`, { key: t.id }, h("span", {}, t.text),
      h("button.quiet.small", { "aria-label": "Dismiss", onclick: () => dismiss(t.id) }, "×"))));
