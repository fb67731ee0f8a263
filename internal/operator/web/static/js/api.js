// Requests to the node that served the page.

/** @import {NodeEvent} from "./types.js" */
import { token } from "./token.js";

/** @typedef {Record<string, string | number | boolean | undefined>} Values */

const root = "api/v1/";
const queryTimeout = 8000;
// A browser has only a few connections to a host, so an action cannot keep one.
const actionTimeout = 20_000;

/** The node's refusal of a request, or with status 0 its silence. */
export class APIError extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {unknown} error */
export const statusOf = (error) => (error instanceof APIError ? error.status : undefined);

/** @param {unknown} error */
export const reasonOf = (error) => (error instanceof Error ? error.message : String(error));

/** Tags a template whose values are parts of a path. @param {TemplateStringsArray} text @param {(string | number)[]} values */
export const path = (text, ...values) => String.raw(text, ...values.map(encodeURIComponent));

/** @param {Values} values */
const given = (values) => Object.entries(values).filter(([, value]) => value !== undefined && value !== "" && value !== false);

/** @param {string} address @param {Values} query @param {RequestInit} init */
async function request(address, query, init) {
  const search = new URLSearchParams(given(query).map(([name, value]) => [name, String(value)])).toString();
  const headers = { Authorization: `Bearer ${token()}`, ...(init.body ? { "Content-Type": "application/json" } : {}) };
  const response = await fetch(root + address + (search && `?${search}`), { ...init, headers, cache: "no-store" }).catch((error) => {
    const waited = init.method && error.name === "TimeoutError";
    throw new APIError(0, waited ? `there is no result after ${actionTimeout / 1000} s; the action may yet complete` : "the exchange does not answer");
  });
  if (!response.ok) {
    const body = await response.json().catch(() => ({}));
    throw new APIError(response.status, body.error ?? `HTTP status ${response.status}`);
  }
  return response;
}

/** @param {string} address @param {Values} query @returns {Promise<any>} */
export async function get(address, query = {}) {
  return (await request(address, query, { signal: AbortSignal.timeout(queryTimeout) })).json();
}

/**
 * Performs an action.
 * @param {"POST" | "PUT" | "PATCH" | "DELETE"} method @param {string} address @param {Values} values
 * @param {boolean} limited whether to give it up after a while
 * @returns {Promise<any>}
 */
export async function send(method, address, values = {}, limited = true) {
  const body = method === "DELETE" ? undefined : JSON.stringify(Object.fromEntries(given(values)));
  return (await request(address, body ? {} : values, { method, body, signal: limited ? AbortSignal.timeout(actionTimeout) : null })).json();
}

/** Saves what an address gives as a file. A plain link could not send the token. @param {string} address @param {string} name */
export async function download(address, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request(address, {}, {})).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), actionTimeout);
}

/** @returns {Promise<boolean>} */
export const isReadOnly = async () => (await get("rights")).read_only;

/**
 * Reads server-sent events until the stream ends. EventSource cannot send a token.
 * @param {Values} query @param {AbortSignal} signal @param {(event: NodeEvent) => void} receive
 */
export async function stream(query, signal, receive) {
  const { body } = await request("events", query, { signal });
  if (!body) return;
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) {
      if (line.startsWith("data:")) receive(JSON.parse(line.slice("data:".length)));
    }
  }
}
