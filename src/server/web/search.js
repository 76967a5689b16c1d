// Search across versions. Each distinct line shows once, with the versions that hold it.

import { address, json } from "./api.js";
import { counted, failure, fill, form, h, labelled, loadInto, marked, notice } from "./dom.js";
import { link } from "./routes.js";
import { visible } from "./text.js";

/**
 * @typedef {{line: number, text: string, text_offset: number, truncated: boolean, matches: number[][]}} Snippet
 * @typedef {{version: number, path: string, snippet: Snippet, versions: number[][]}} Hit
 */

const PAGE = 100;
const SPANS_SHOWN = 6;

/** The characters shown of a line, and how many of them come before its first match. */
const SHOWN = 220;
const LEAD = 60;

/** @param {string} collection @param {Hit} hit */
function hitRow(collection, { version, path, snippet, versions }) {
  const { line, text, text_offset: origin, truncated, matches } = snippet;
  const bytes = new TextEncoder().encode(text);
  const units = matches.map((range) =>
    range.map(
      (at) => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes.subarray(0, at)).length,
    ),
  );
  // Where a byte was replaced for display, positions in the text are not the document's.
  const place =
    matches.length && !text.includes("\uFFFD")
      ? { l: origin + matches[0][0], r: origin + matches[0][1] - 1 }
      : {};
  const href = link(collection, "browse", {
    v: version,
    path,
    line,
    ...place,
    mode: truncated && "wrapped",
  });
  const spans = versions
    .slice(0, SPANS_SHOWN)
    .map(([first, last]) => (first === last ? `${first}` : `${first}–${last}`));
  const start = Math.max(0, Math.min((units[0]?.[0] ?? 0) - LEAD, text.length - SHOWN));
  const shown = visible(text.slice(start, start + SHOWN));
  const inSight = units.map((range) => range.map((at) => at - start)).filter(([at]) => at < SHOWN);
  const held = `v${spans.join(", ")}${versions.length > SPANS_SHOWN ? ", …" : ""}`;
  return h(
    "li",
    {},
    h(
      "a",
      { href },
      h("span", { className: "spans" }, held),
      h("span", { className: "number" }, `${line}`),
      h(
        "code",
        {},
        start > 0 && "…",
        ...marked(shown, inSight),
        (truncated || start + SHOWN < text.length) && "…",
      ),
    ),
  );
}

/** @param {import("./main.js").Context} context */
export async function search({
  collection,
  parameters: { q, regex, case: matchCase, glob },
  signal,
}) {
  const pattern = h("input", {
    type: "search",
    id: "q",
    value: q ?? "",
    required: true,
    autofocus: true,
  });
  const paths = h("input", { id: "glob", value: glob ?? "", placeholder: "*.md" });
  const [isRegex, hasCase] = [regex, matchCase].map((flag) =>
    h("input", { type: "checkbox", checked: Boolean(flag) }),
  );
  const submit = () => {
    location.hash = link(collection.name, "search", {
      q: pattern.value,
      regex: isRegex.checked,
      case: hasCase.checked,
      glob: paths.value,
    });
  };
  const [results, groups, more] = [
    h(
      "div",
      {},
      notice(
        `Search all ${counted(collection.versions, "version")} at once, to see when a line appeared and when it went.`,
      ),
    ),
    h("div"),
    h("div"),
  ];
  /** @type {Map<string, HTMLElement>} */
  const lists = new Map();

  /** @param {string} [cursor] @returns {Promise<number>} */
  async function addPage(cursor) {
    const question = {
      q,
      fixed: !regex,
      ignore_case: !matchCase,
      glob,
      history: true,
      limit: PAGE,
      cursor,
    };
    const page = await json(address(collection.name, "/search"), question, signal);
    for (const hit of /** @type {Hit[]} */ (page.hits)) {
      const list = lists.get(hit.path) ?? h("ul", { className: "hits" });
      if (!lists.has(hit.path))
        groups.append(
          h("details", { className: "panel", open: true }, h("summary", {}, hit.path), list),
        );
      lists.set(hit.path, list);
      list.append(hitRow(collection.name, hit));
    }
    const next = h("button", {}, "More");
    next.addEventListener("click", () => {
      fill(more, notice("Loading…"));
      addPage(page.next_cursor).catch((error) => fill(more, failure(error), next));
    });
    fill(more, page.next_cursor && next);
    return page.total;
  }
  if (q) {
    loadInto(results, async () => {
      const total = await addPage();
      return total
        ? [
            h(
              "p",
              { role: "status" },
              `${counted(total, "distinct line")}. Each opens in the first version that holds it.`,
            ),
            groups,
            more,
          ]
        : [notice("No version has a matching line.")];
    });
  }
  const fields = [
    labelled("Find", pattern),
    labelled("In paths", paths),
    labelled("Regular expression", isRegex),
    labelled("Match case", hasCase),
  ];
  return h(
    "div",
    { className: "page" },
    form(
      "row question",
      submit,
      ...fields,
      h("button", { className: "primary", id: "find" }, "Search"),
    ),
    results,
  );
}
