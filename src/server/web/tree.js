// A version's files, a folder at a time, and the finder above them.

import { address, json } from "./api.js";
import { counted, failure, h, loadInto, notice, size } from "./dom.js";
import { archiveLink } from "./download.js";
import { link } from "./routes.js";

/** @typedef {{path: string, length?: number}} Item A folder's path ends in a slash. */
/** @typedef {{items: Item[], cursor: string | null}} Listing */

const PAGE = 300;
const FOUND = 100;

/** In a version with no more files than this, every folder starts open. */
const FEW = 30;

/** What lasts from one view of a collection to the next. */
let kept = fresh("");

/** @param {string} collection */
function fresh(collection) {
  return {
    collection,
    filter: "",
    scroll: 0,
    /** @type {Map<string, boolean>} */
    isOpen: new Map(),
    /** The state and the version that `listings` are of. */
    source: "",
    /** @type {Map<string, Listing>} */
    listings: new Map(),
  };
}

export class Tree {
  /** @param {import("./api.js").Collection} collection @param {import("./api.js").Version} version @param {boolean} needsToken */
  constructor(collection, version, needsToken) {
    if (kept.collection !== collection.name) kept = fresh(collection.name);
    const source = JSON.stringify([collection, version.version]);
    if (kept.source !== source) [kept.source, kept.listings] = [source, new Map()];
    this.listings = kept.listings;
    this.name = collection.name;
    this.version = version;
    this.source = { collection: collection.name, version: version.version, needsToken };
    this.url = address(collection.name, `/versions/${version.version}/documents`);
  }

  /** @param {string} folder @param {boolean} [wantsMore] @returns {Promise<Listing>} */
  async list(folder, wantsMore = false) {
    const known = this.listings.get(folder);
    if (known && !wantsMore) return known;
    const question = { prefix: folder, shallow: true, limit: PAGE, cursor: known?.cursor };
    const { folders = [], documents, next_cursor: cursor } = await json(this.url, question);
    const items = [
      ...(known?.items ?? []),
      ...folders.map((/** @type {string} */ path) => ({ path })),
      ...documents,
    ];
    this.listings.set(folder, { items, cursor });
    return { items, cursor };
  }

  /** The document with this path; or with none, the one to show first. @param {string | undefined} path @returns {Promise<import("./api.js").Entry | undefined>} */
  async entry(path) {
    const top =
      path === undefined
        ? (await this.list("")).items.filter((item) => item.length !== undefined)
        : [];
    const prefix = path ?? (top.find((item) => /^readme/i.test(item.path)) ?? top[0])?.path;
    const [first] = (await json(this.url, { prefix, limit: 1 })).documents;
    return path === undefined || first?.path === path ? first : undefined;
  }

  /** @param {Item} item @param {string} name @param {Item | undefined} current */
  #file({ path, length = 0 }, name, current) {
    const href = link(this.name, "browse", { v: this.version.version, path });
    const ariaCurrent = path === current?.path ? "page" : null;
    return h(
      "li",
      {},
      h("a", { href, ariaCurrent }, h("span", {}, name), h("small", {}, size(length))),
    );
  }

  /** @param {string} path @param {string} name @param {Item | undefined} current */
  async #subfolder(path, name, current) {
    if (current?.path.startsWith(path)) kept.isOpen.set(path, true);
    const open = kept.isOpen.get(path) ?? this.version.documents <= FEW;
    const history = h(
      "a",
      { href: link(this.name, "versions", { path }), className: "log" },
      "history",
    );
    const body = h("div", {}, open && (await this.#folder(path, current)));
    const zip = archiveLink(this.source, path, "zip", "log");
    const element = h("details", { open }, h("summary", {}, name, history, zip), body);
    element.addEventListener("toggle", () => {
      kept.isOpen.set(path, element.open);
      if (element.open && !body.querySelector("ul"))
        loadInto(body, async () => [await this.#folder(path, current)]);
    });
    return h("li", {}, element);
  }

  /** @param {string} folder @param {Item | undefined} current @param {boolean} [wantsMore] @returns {Promise<HTMLElement>} */
  async #folder(folder, current, wantsMore = false) {
    const { items, cursor } = await this.list(folder, wantsMore);
    // The way to the open file shows, even if it is on a later page.
    const step =
      current?.path.startsWith(folder) && current.path.slice(folder.length).replace(/\/.*/s, "/");
    const isListed = !step || items.some((item) => item.path === folder + step);
    const shown = isListed ? items : [...items, { ...current, path: folder + step }];
    const isFolder = (/** @type {Item} */ item) => item.path.endsWith("/");
    const rows = [...shown.filter(isFolder), ...shown.filter((item) => !isFolder(item))].map(
      (item) =>
        isFolder(item)
          ? this.#subfolder(item.path, item.path.slice(folder.length), current)
          : this.#file(item, item.path.slice(folder.length), current),
    );
    const more = h("button", {}, "More files");
    const element = h("ul", {}, ...(await Promise.all(rows)), cursor !== null && h("li", {}, more));
    more.addEventListener("click", () => {
      more.disabled = true;
      this.#folder(folder, current, true).then(
        (longer) => element.replaceWith(longer),
        (error) => more.replaceWith(failure(error)),
      );
    });
    return element;
  }

  /** @param {Item | undefined} current */
  async #content(current) {
    if (!this.version.documents) return [notice("No files.")];
    if (!kept.filter.trim()) return [await this.#folder("", current)];
    const page = await json(this.url, { contains: kept.filter, limit: FOUND });
    const rows = page.documents.map((/** @type {Item} */ item) =>
      this.#file(item, item.path, current),
    );
    return [
      rows.length ? h("ul", {}, ...rows) : notice("No path has these words."),
      page.next_cursor !== null && notice("There are more; add a word."),
    ];
  }

  /** @param {Item | undefined} current */
  async element(current) {
    const files = h("div", {}, ...(await this.#content(current)));
    const finder = h("input", {
      type: "search",
      id: "finder",
      value: kept.filter,
      placeholder: "Find a file",
      ariaLabel: "Find a file",
    });
    let timer = 0;
    finder.addEventListener("input", () => {
      kept.filter = finder.value;
      clearTimeout(timer);
      timer = setTimeout(() => loadInto(files, () => this.#content(current)), 120);
    });
    const formats = ["zip", "tar.gz", "tar.zst", "tar"];
    const archives = formats.map((format) => archiveLink(this.source, "", format, ""));
    const element = h(
      "details",
      { className: "files", open: matchMedia("(min-width: 48rem)").matches || !current },
      h("summary", {}, counted(this.version.documents, "file")),
      // A served archive, which has no time, is one file.
      this.version.time !== null && h("p", { className: "archives" }, "Save as", ...archives),
      finder,
      files,
    );
    // It can be scrolled only once it is on the page.
    const observer = new ResizeObserver(() => {
      if (!element.open || !element.clientHeight) return;
      observer.disconnect();
      element.scrollTop = kept.scroll;
      const [own, file] = [element, element.querySelector("[aria-current]")].map((e) =>
        e?.getBoundingClientRect(),
      );
      if (own && file && (file.bottom < own.top || file.top > own.bottom))
        element.scrollTop += file.top - own.top - own.height / 2;
      element.addEventListener("scroll", () => {
        if (element.isConnected) kept.scroll = element.scrollTop;
      });
    });
    observer.observe(element);
    return element;
  }
}
