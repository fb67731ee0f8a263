// Numbers, times and rates as text.

/** @import {Flow, Leg} from "./types.js" */

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const rounded = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const cellBits = 53 * 8;

/** @param {number} n */
export const count = (n) => whole.format(n);

/** @param {number} n */
export const about = (n) => (n < 10 ? String(Number(n.toFixed(1))) : count(n));

/** @param {number} n @param {string} noun */
export const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

/** Only none is 0%, and only all is 100%. @param {number} part @param {number} all */
export function percent(part, all) {
  const share = all ? (100 * part) / all : 0;
  if (share > 0 && share < 1) return "<1%";
  return `${share < 100 ? Math.min(99, Math.round(share)) : Math.round(share)}%`;
}

/** @param {number} cells per second */
export function bitRate(cells) {
  const bits = cells * cellBits;
  if (bits >= 1e9) return `${rounded.format(bits / 1e9)} Gbit/s`;
  return bits >= 1e6 ? `${rounded.format(bits / 1e6)} Mbit/s` : `${rounded.format(bits / 1e3)} kbit/s`;
}

/** @param {number} forward @param {number} backward */
export const pair = (forward, backward) => (forward === backward ? count(forward) : `${count(forward)} : ${count(backward)}`);

/** @param {{forward: Flow, backward: Flow}} traffic */
export function rates({ forward, backward }) {
  return /** @type {const} */ (["pcr", "pcr0", "scr", "mbs", "mcr", "rm"])
    .filter((name) => name === "pcr" || forward[name] || backward[name])
    .map((name) => `${name.toUpperCase()} ${pair(forward[name] ?? 0, backward[name] ?? 0)}`)
    .join(" · ");
}

/** @param {Leg} leg */
export const channel = (leg) => (leg.assigned ? `${leg.peer} ${leg.vpci}/${leg.vci}` : leg.peer);

/** @param {Leg} leg */
export const channelInFull = (leg) => (leg.assigned ? `${leg.peer}, VPCI ${leg.vpci}, VCI ${leg.vci}` : leg.peer);

/** The local time of day, after the date unless that is today. @param {string | undefined} time */
export function clock(time) {
  if (!time) return "";
  const date = new Date(time);
  const day = date.toDateString() === new Date().toDateString() ? "" : `${date.toLocaleDateString("sv")} `;
  return day + date.toLocaleTimeString("en-GB");
}

/** @param {string} from @param {string} to */
export function elapsed(from, to) {
  const s = Math.max(0, Math.floor((Date.parse(to) - Date.parse(from)) / 1000));
  if (s < 60) return `${s} s`;
  if (s < 3600) return `${Math.floor(s / 60)} min ${s % 60} s`;
  if (s < 86400) return `${Math.floor(s / 3600)} h ${Math.floor(s / 60) % 60} min`;
  return `${Math.floor(s / 86400)} d ${Math.floor(s / 3600) % 24} h`;
}

/** @param {string} name such as "setting-up" */
export const words = (name) => name.replace(/[-_]/g, " ").replace(/\b(pin|sccp|vpci?|v[cp]i|aesa|cdvt?|abr|aal|uni|asp)\b/g, (initials) => initials.toUpperCase());

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
