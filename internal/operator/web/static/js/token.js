// The bearer token. It lives in sessionStorage, so it lasts as long as the tab.

const key = "bexchange.token";

export const token = () => sessionStorage.getItem(key) ?? "";

/** @param {string} value the token, or "" to forget it */
export function keepToken(value) {
  if (value) sessionStorage.setItem(key, value);
  else sessionStorage.removeItem(key);
}

/** Returns the token of an address that ends in #token=..., and takes it out of the address bar. */
export function takeTokenFromAddress() {
  const values = new URLSearchParams(location.hash.slice(1));
  const [given, view] = [values.get("token"), values.get("view")];
  if (given !== null) history.replaceState(null, "", location.pathname + (view ? `#${view}` : ""));
  return given;
}
