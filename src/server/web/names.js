// Showing versions, and finding the one that a user has typed.

import { findVersion, json, versionsAddress } from "./api.js";
import { fill, h } from "./dom.js";
import { link } from "./routes.js";

/** @typedef {{version: number, label: string | null, time: string | null}} Stamp */

export const WAYS =
  "A number, latest, @label, a commit id or a date, and ~N for N versions earlier";

/** @param {string} label */
export function shortLabel(label) {
  return `@${/^([0-9a-f]{40}|[0-9a-f]{64})$/.test(label) ? label.slice(0, 10) : label}`;
}

/** @param {string | null} time */
export function dateOf(time) {
  return time ? `${time.slice(0, 10)} ${time.slice(11, 16)}` : "";
}

/** @param {import("./api.js").Version} version */
export function caption({ version, label, message, time }) {
  return [
    h("strong", {}, `Version ${version}`),
    label !== null && h("code", { title: label }, shortLabel(label)),
    h("span", { className: "dim", title: "UTC" }, dateOf(time)),
    h("span", { title: message }, message),
  ];
}

/** Text that is no name of a version is taken for a label. @param {string} text */
export function selectorOf(text) {
  return /^(@|(latest|\d+|\d{4}-\d\d-\d\d.*?)(~\d+)?$)/.test(text) ? text : `@${text}`;
}

/** @param {string} collection @param {string} text @param {number} limit @returns {Promise<string[]>} */
async function labelsLike(collection, text, limit) {
  const page = await json(versionsAddress(collection), { like: text, limit, brief: true });
  return page.versions.map((/** @type {Stamp} */ { label }) => shortLabel(label ?? ""));
}

/** A field for a version's name, which offers labels as one types. @param {string} collection @param {string} id @param {string | undefined} value @param {string} placeholder */
export function versionField(collection, id, value, placeholder) {
  const field = h("input", {
    id,
    value: value ?? "",
    placeholder,
    title: WAYS,
    autocomplete: "off",
  });
  const offers = h("datalist", { id: `${id}-labels` });
  field.className = "version";
  field.setAttribute("list", offers.id);
  let timer = 0;
  field.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(async () => {
      const labels = field.value
        ? await labelsLike(collection, field.value, 8).catch(() => [])
        : [];
      field.after(offers);
      fill(offers, ...labels.map((value) => h("option", { value })));
    }, 200);
  });
  return field;
}

/**
 * The version that a parameter of the address names; or else why not, with links to likely labels.
 * @param {import("./main.js").Context} context @param {string} key @param {string} otherwise
 * @returns {Promise<import("./api.js").Version | HTMLElement>}
 */
export async function named({ collection: { name }, view, parameters }, key, otherwise) {
  const text = parameters[key] || otherwise;
  try {
    return await findVersion(name, selectorOf(text));
  } catch (error) {
    const labels = await labelsLike(name, text, 3);
    const offers = labels.flatMap((label, index) => [
      index ? ", " : " Did you mean ",
      h("a", { href: link(name, view, { ...parameters, [key]: label }) }, label),
    ]);
    const cause = error instanceof Error ? error.message : String(error);
    return h(
      "p",
      { className: "notice error", role: "alert" },
      `${cause}.`,
      ...offers,
      labels.length > 0 && "?",
    );
  }
}
