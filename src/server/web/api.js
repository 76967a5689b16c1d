// The public HTTP API. Addresses are relative, so the page works under a proxy's prefix too.

/**
 * @typedef {{name: string, versions: number, latest: number | null, original_bytes: number, stored_bytes: number, error?: string}} Collection
 * @typedef {{version: number, label: string | null, message: string, time: string | null, documents: number, bytes: number, changes: number}} Version
 * @typedef {{path: string, length: number}} Entry
 * @typedef {{may_read: boolean, may_write: boolean, reads_need_token: boolean, takes_writes: boolean}} Access
 * @typedef {Record<string, string | number | boolean | null | undefined>} Parameters
 */

const TOKEN = "gcis-token";

/** The token lasts as long as the tab, and is never put in an address. */
export const token = {
  get: () => sessionStorage.getItem(TOKEN) ?? "",
  /** @param {string} value */
  set: (value) => sessionStorage.setItem(TOKEN, value),
};

/** @returns {Record<string, string>} */
export function authorization() {
  return token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
}

/** Leaves out the parameters that are not set. @param {Parameters} parameters */
export function queryOf(parameters) {
  const set = Object.entries(parameters).filter(
    ([, value]) => value != null && value !== "" && value !== false,
  );
  return set.length
    ? `?${new URLSearchParams(set.map(([key, value]) => [key, String(value)]))}`
    : "";
}

/** @param {string} path */
export function encodePath(path) {
  return path.split("/").map(encodeURIComponent).join("/");
}

/** @param {string} collection @param {string} rest */
export function address(collection, rest) {
  return `v1/collections/${encodeURIComponent(collection)}${rest}`;
}

/** @param {string} collection @param {number} version @param {string} path */
export function documentAddress(collection, version, path) {
  return address(collection, `/versions/${version}/documents/${encodePath(path)}`);
}

/** The message of a problem document, or else of its status. @param {string} body @param {number} status */
export function problem(body, status) {
  try {
    return new Error(JSON.parse(body).detail ?? `The server answered ${status}.`);
  } catch {
    return new Error(`The server answered ${status}.`);
  }
}

/** @param {string} url @param {{method?: string, range?: string, signal?: AbortSignal}} [options] */
export async function request(url, { method, range, signal } = {}) {
  const headers = { ...authorization(), ...(range ? { Range: `bytes=${range}` } : {}) };
  const response = await fetch(url, { method, headers, signal, cache: "no-store" }).catch(
    (error) => {
      throw signal?.aborted ? error : new Error("The server cannot be reached.");
    },
  );
  if (!response.ok) throw problem(await response.text(), response.status);
  return response;
}

/** @param {string} url @param {Parameters} [parameters] @param {AbortSignal} [signal] */
export async function json(url, parameters = {}, signal = undefined) {
  return (await request(url + queryOf(parameters), { signal })).json();
}

/** @param {Response} response */
export async function bytesOf(response) {
  return new Uint8Array(await response.arrayBuffer());
}

/** @param {string} collection */
export function versionsAddress(collection) {
  return address(collection, "/versions");
}

/** With only the first line of its message. @param {string} collection @param {string} selector @returns {Promise<Version>} */
export async function findVersion(collection, selector) {
  return (await json(versionsAddress(collection), { from: selector, limit: 1, brief: true }))
    .versions[0];
}

/** The version with a number, or else the nearest on one side. @param {string} collection @param {number} number @param {boolean} reverse Whether to look below. @returns {Promise<Version | undefined>} */
export async function versionNear(collection, number, reverse) {
  const question = { cursor: reverse ? number + 1 : number - 1, reverse, limit: 1, brief: true };
  return (await json(versionsAddress(collection), question)).versions[0];
}
