// A version's timeline and file tree, around the viewer.

import { address, json, list } from "./api.js";
import { counted, fill, form, h, loadInto, notice, size } from "./dom.js";
import { currentRoute, link } from "./routes.js";
import { viewer } from "./viewer.js";

/** A larger version is narrowed by typing the start of a path. */
const MOST_FILES = 3000;

/** @param {import("./api.js").Version[]} versions @param {string | undefined} selector */
export function indexOfVersion(versions, selector) {
  if (!selector || selector === "latest") return versions.length - 1;
  const index = versions.findIndex(
    ({ version, label }) =>
      selector === String(version) || (label !== null && selector === `@${label}`),
  );
  if (index < 0) throw new Error(`There is no version ${selector}.`);
  return index;
}

/** @param {import("./main.js").Context} context @param {number} index @param {string | undefined} path */
function timeline({ collection, versions }, index, path) {
  const caption = h("p", { id: "caption" });
  const slider = h("input", {
    type: "range",
    id: "timeline",
    min: "0",
    max: String(versions.length - 1),
    ariaLabel: "Version",
  });
  slider.valueAsNumber = index;
  const describe = () => {
    const { version, label, message, time } = versions[slider.valueAsNumber];
    slider.ariaValueText = `version ${version}`;
    fill(
      caption,
      h("strong", {}, `Version ${version}`),
      label !== null && h("code", {}, `@${label}`),
      h("span", { className: "dim" }, time?.slice(0, 10)),
      h("span", { title: message }, message.split("\n")[0]),
    );
  };
  /** @param {number} steps */
  const move = (steps) => {
    slider.valueAsNumber += steps;
    const { top, mode } = currentRoute().parameters;
    location.hash = link(collection.name, "browse", {
      v: versions[slider.valueAsNumber].version,
      path,
      top,
      mode,
    });
  };
  slider.addEventListener("input", describe);
  slider.addEventListener("change", () => move(0));
  describe();
  const onKey = (/** @type {KeyboardEvent} */ event) => {
    const isTyping = event.target instanceof HTMLInputElement && event.target !== slider;
    if (!isTyping && !event.metaKey && (event.key === "[" || event.key === "]"))
      move(event.key === "[" ? -1 : 1);
  };
  const changes = link(collection.name, "compare", {
    from: versions[index - 1]?.version,
    to: versions[index].version,
  });
  const element = h(
    "section",
    { className: "timeline", ariaLabel: "Versions" },
    h(
      "button",
      {
        id: "older",
        ariaLabel: "Older version",
        title: "Older version: [",
        onclick: () => move(-1),
      },
      "‹",
    ),
    slider,
    h(
      "button",
      {
        id: "newer",
        ariaLabel: "Newer version",
        title: "Newer version: ]",
        onclick: () => move(1),
      },
      "›",
    ),
    caption,
    index > 0 && h("a", { href: changes }, counted(versions[index].changes, "change")),
  );
  // The keys stay with this view until the next has taken its place, so that none is lost.
  document.onkeydown = (event) => (element.isConnected ? onKey(event) : undefined);
  return element;
}

/**
 * @param {import("./api.js").Entry[]} entries Sorted, and all under `prefix`.
 * @param {string} prefix
 * @param {string | undefined} current
 * @param {(path: string) => string} href
 * @returns {HTMLElement}
 */
function tree(entries, prefix, current, href) {
  /** @type {Map<string, import("./api.js").Entry[]>} */
  const groups = new Map();
  for (const entry of entries) {
    const name = entry.path.slice(prefix.length).replace(/\/.*/s, "/");
    groups.set(name, groups.get(name) ?? []);
    groups.get(name)?.push(entry);
  }
  const items = [...groups].map(([name, group]) => {
    const { path, length } = group[0];
    if (!name.endsWith("/"))
      return h(
        "li",
        {},
        h(
          "a",
          { href: href(path), ariaCurrent: path === current ? "page" : null },
          h("span", {}, name),
          h("small", {}, size(length)),
        ),
      );
    const open = entries.length <= 30 || current?.startsWith(prefix + name);
    return h(
      "li",
      {},
      h("details", { open }, h("summary", {}, name), tree(group, prefix + name, current, href)),
    );
  });
  return h("ul", {}, ...items);
}

/** @param {import("./main.js").Context} context */
export async function browse(context) {
  const { collection, versions, parameters } = context;
  const index = indexOfVersion(versions, parameters.v);
  const { version, documents } = versions[index];
  const listing = address(collection.name, `/versions/${version}/documents`);
  const all = await list(listing, "documents", {}, MOST_FILES);
  const path =
    parameters.path ?? (all.items.find((entry) => !entry.path.includes("/")) ?? all.items[0])?.path;
  const candidates = all.isComplete
    ? all.items
    : (await json(listing, { prefix: path, limit: 1 })).documents;
  const entry = candidates.find(
    (/** @type {import("./api.js").Entry} */ entry) => entry.path === path,
  );

  const show = (/** @type {typeof all} */ { items, isComplete }) => [
    items.length
      ? tree(items, "", path, (path) => link(collection.name, "browse", { v: version, path }))
      : notice("No files."),
    !isComplete && notice("There are more; type the start of a path."),
  ];
  const [files, prefix] = [
    h("div", {}, ...show(all)),
    h("input", { type: "search", placeholder: "Start of a path", ariaLabel: "Start of a path" }),
  ];
  const narrow = () =>
    loadInto(files, async () =>
      show(await list(listing, "documents", { prefix: prefix.value }, MOST_FILES)),
    );
  const missing =
    path === undefined ? "This version is empty." : `Version ${version} has no ${path}.`;
  const shown = entry ? await viewer(context, version, entry) : notice(missing);
  context.signal.throwIfAborted();
  return h(
    "div",
    { className: "browse" },
    timeline(context, index, path),
    h(
      "details",
      { className: "files", open: matchMedia("(min-width: 48rem)").matches || !entry },
      h("summary", {}, counted(documents, "file")),
      documents > 30 && form("", narrow, prefix),
      files,
    ),
    shown,
  );
}
