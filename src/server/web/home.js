// The collections, each with a chart of its history beside what is stored.

import { json, versionsAddress } from "./api.js";
import { counted, failure, h, loadInto, notice, paged, size } from "./dom.js";
import { link } from "./routes.js";

const CHART_POINTS = 60;

/** @param {string} tag @param {Record<string, string>} attributes @param {...Element} children */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Drawn from a sample of the versions, and scaled to the true total. @param {import("./api.js").Collection} collection */
async function chart(collection) {
  const step = Math.max(1, Math.ceil(collection.versions / CHART_POINTS));
  /** @type {{versions: import("./api.js").Version[]}} */
  const { versions } = await json(versionsAddress(collection.name), { step, brief: true });
  const total = collection.original_bytes;
  const most = Math.max(1, total, collection.stored_bytes);
  const height = (/** @type {number} */ bytes) => (100 * bytes) / most;
  const scale =
    total /
    Math.max(
      1,
      versions.reduce((sum, version) => sum + version.bytes, 0),
    );
  let sampled = 0;
  const points = versions.map((version, index) => {
    sampled += version.bytes;
    return `${(88 * (index + 1)) / versions.length},${100 - height(sampled * scale)}`;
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
    svg("polygon", { class: "original", points: `0,100 ${points.join(" ")} 88,100` }),
    svg("rect", {
      class: "stored",
      x: "91",
      width: "9",
      y: `${100 - stored}`,
      height: `${stored}`,
    }),
  );
  const ends = versions.length
    ? `all versions so far, ${versions[0].version} to ${collection.latest}`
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
    loadInto(figure, () => chart(collection));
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
  const cards = h("div", { className: "cards" });
  /** @param {string | undefined} cursor */
  const addPage = async (cursor) => {
    const page = await json("v1/collections", { limit: 120, cursor });
    cards.append(...page.collections.map(card));
    const advice = h("code", {}, "gcis add NAME FOLDER");
    if (!cards.firstChild)
      cards.replaceWith(notice("There are no collections yet. Add one with ", advice, "."));
    return page.next_cursor;
  };
  return h(
    "div",
    { className: "page" },
    h("h1", {}, "Every version, in a sliver of the space"),
    h(
      "p",
      { className: "lead" },
      "Read any byte range of any version, search all of history, or compare two versions. Nothing else is decompressed.",
    ),
    cards,
    paged(addPage),
    h(
      "p",
      { className: "dim" },
      "All of this is ",
      h("a", { href: "openapi.json" }, "a plain HTTP API"),
      ".",
    ),
  );
}
