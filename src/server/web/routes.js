// Every view has an address: #/COLLECTION/VIEW?parameters

import { queryOf } from "./api.js";

/** @typedef {{collection: string, view: string, parameters: Record<string, string | undefined>}} Route */

/** The address of the view that is shown. */
let shown = "";

/** The route of a new view. */
export function enterRoute() {
  shown = location.hash;
  return currentRoute();
}

/** @returns {Route} */
export function currentRoute() {
  const [, path = "", query] = location.hash.match(/^#\/([^?]*)(\?.*)?$/) ?? [];
  const [collection = "", view = ""] = path.split("/").map(decodeURIComponent);
  return { collection, view, parameters: Object.fromEntries(new URLSearchParams(query)) };
}

/** @param {string} collection @param {string} view @param {import("./api.js").Parameters} [parameters] */
export function link(collection, view, parameters = {}) {
  return `#/${encodeURIComponent(collection)}/${view}${queryOf(parameters)}`;
}

/** Changes the address without a new view or a new step for Back. @param {import("./api.js").Parameters} changes */
export function amendRoute(changes) {
  // A timer of the old view can run between a change of address and its event.
  if (location.hash !== shown) return;
  const { collection, view, parameters } = currentRoute();
  history.replaceState(null, "", link(collection, view, { ...parameters, ...changes }));
  shown = location.hash;
}

/** A whole number from an address or a field. @param {string | undefined} text */
export function wholeNumber(text) {
  return /^\d{1,15}$/.test(text ?? "") ? Number(text) : undefined;
}
