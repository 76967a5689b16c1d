// The collections, each with a chart of its history beside what is stored.

import { list, versionsOf } from "./api.js";
import { counted, failure, h, loadInto, notice, size } from "./dom.js";
import { link } from "./routes.js";

const CHART_POINTS = 300;

/** @param {string} tag @param {Record<string, string>} attributes @param {...Element} children */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** @param {import("./api.js").Collection} collection @param {import("./api.js").Version[]} versions */
function chart(collection, versions) {
  const most = Math.max(1, collection.original_bytes, collection.stored_bytes);
  const height = (/** @type {number} */ bytes) => (100 * bytes) / most;
  const [points, step] = [["0,100"], Math.ceil(versions.length / CHART_POINTS)];
  let total = 0;
  versions.forEach((version, index) => {
    total += version.bytes;
    if (index % step === 0 || index === versions.length - 1)
      points.push(`${(88 * (index + 1)) / versions.length},${100 - height(total)}`);
  });
  const stored = Math.max(1, height(collection.stored_bytes));
  const picture = svg(
    "svg",
    {
      viewBox: "0 0 100 100",
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `The history grew to ${size(total)}, and is stored in ${size(collection.stored_bytes)}`,
    },
    svg("polygon", { class: "original", points: `${points.join(" ")} 88,100` }),
    svg("rect", {
      class: "stored",
      x: "91",
      width: "9",
      y: `${100 - stored}`,
      height: `${stored}`,
    }),
  );
  const ends = versions.length
    ? `all versions so far, ${versions[0].version} to ${versions[versions.length - 1].version}`
    : "no versions";
  return [
    picture,
    h("figcaption", {}, h("span", {}, ends), h("span", { className: "stored" }, "stored")),
  ];
}

/** @param {import("./api.js").Collection} collection */
function card(collection) {
  const { name, versions, original_bytes: original, stored_bytes: stored } = collection;
  if (collection.error)
    return h("article", { className: "card" }, h("h2", {}, name), failure(collection.error));
  const figure = h("figure");
  // Only the cards in sight fetch their histories.
  const observer = new IntersectionObserver((entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    loadInto(figure, async () => chart(collection, await versionsOf(collection)));
  });
  observer.observe(figure);
  const share =
    original > stored ? ` (${Number(((100 * stored) / original).toPrecision(2))}%)` : "";
  return h(
    "article",
    { className: "card" },
    h("h2", {}, h("a", { href: link(name, "browse") }, name)),
    h("p", { className: "dim" }, counted(versions, "version")),
    h("p", {}, `${size(original)} in `, h("strong", { className: "stored" }, size(stored), share)),
    figure,
    h(
      "p",
      { className: "row" },
      ...["Browse", "Search", "Compare"].map((view) =>
        h("a", { className: "button", href: link(name, view.toLowerCase()) }, view),
      ),
    ),
  );
}

export async function home() {
  const { items } = await list("v1/collections", "collections");
  return h(
    "div",
    { className: "page" },
    h("h1", {}, "Every version, in a sliver of the space"),
    h(
      "p",
      { className: "lead" },
      "Read any byte range of any version, search all of history, or compare two versions. Nothing else is decompressed.",
    ),
    items.length
      ? h("div", { className: "cards" }, ...items.map(card))
      : notice(
          "There are no collections yet. Add one with ",
          h("code", {}, "gcis add NAME FOLDER"),
          ".",
        ),
    h(
      "p",
      { className: "dim" },
      "All of this is ",
      h("a", { href: "openapi.json" }, "a plain HTTP API"),
      ".",
    ),
  );
}
