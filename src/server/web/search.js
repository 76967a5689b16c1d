// Search across versions. Each distinct line shows once, with the versions that hold it.

import { address, json } from "./api.js";
import { counted, fill, form, h, labelled, marked, notice, paged } from "./dom.js";
import { dateOf, named, selectorOf, shortLabel, versionField } from "./names.js";
import { link } from "./routes.js";
import { visible } from "./text.js";

/**
 * @typedef {{line: number, text: string, text_offset: number, truncated: boolean, matches: number[][]}} Snippet
 * @typedef {{version: number, path: string, snippet: Snippet, dates: import("./names.js").Stamp[][], more_spans?: number}} Hit
 */

const PAGE = 100;
const SPANS_SHOWN = 3;

/** The characters shown of a line, and how many of them come before its first match. */
const SHOWN = 220;
const LEAD = 60;

/** The versions that hold a line: their numbers, and then their dates and labels. @param {Hit} hit */
function when({ dates, more_spans: more }) {
  const ends = dates.map(([first, last]) =>
    first.version === last.version ? [first] : [first, last],
  );
  const numbers = ends.map((span) => span.map(({ version }) => version).join("–"));
  /** @param {import("./names.js").Stamp} stamp */
  const describe = ({ time, label }) =>
    `${dateOf(time)} ${label === null ? "" : shortLabel(label)}`.trim();
  return h(
    "span",
    { className: "when" },
    h("span", { className: "spans" }, `v${numbers.join(", ")}${more ? `, and ${more} more` : ""}`),
    ...ends.map((span) => h("small", {}, span.map(describe).join("\nto "))),
  );
}

/** @param {string} collection @param {Hit} hit */
function hitRow(collection, hit) {
  const { version, path, snippet } = hit;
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
  const start = Math.max(0, Math.min((units[0]?.[0] ?? 0) - LEAD, text.length - SHOWN));
  const shown = visible(text.slice(start, start + SHOWN));
  const inSight = units.map((range) => range.map((at) => at - start)).filter(([at]) => at < SHOWN);
  return h(
    "li",
    {},
    h(
      "a",
      { href },
      when(hit),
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
export async function search(context) {
  const { collection, parameters, signal } = context;
  const { q, regex, case: matchCase, glob } = parameters;
  const [first, last] = [
    versionField(collection.name, "from", parameters.from, "first"),
    versionField(collection.name, "to", parameters.to, "latest"),
  ];
  const edges = ["from", "to"]
    .filter((key) => parameters[key])
    .map((key) => named(context, key, "latest"));
  const mistakes = (await Promise.all(edges)).filter((edge) => edge instanceof HTMLElement);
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
      from: first.value.trim(),
      to: last.value.trim(),
    });
  };
  const [status, groups] = [h("div", { role: "status" }), h("div")];
  /** @type {Map<string, HTMLElement>} */
  const lists = new Map();

  /** @param {string} [cursor] @returns {Promise<string | null>} */
  async function addPage(cursor) {
    const question = {
      q,
      fixed: !regex,
      ignore_case: !matchCase,
      glob,
      from: parameters.from && selectorOf(parameters.from),
      to: parameters.to && selectorOf(parameters.to),
      history: true,
      dates: true,
      max_spans: SPANS_SHOWN,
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
    const found = `${counted(page.total, "distinct line")}. Each opens in the first version that holds it.`;
    fill(
      status,
      page.total
        ? h("p", {}, found)
        : notice("No version has a matching line.", page.note && ` But ${page.note}.`),
    );
    return page.next_cursor;
  }
  const invitation = `Search all ${counted(collection.versions, "version")} at once, to see when a line appeared and when it went.`;
  const results = mistakes.length
    ? mistakes
    : q
      ? [status, groups, paged(addPage)]
      : [notice(invitation)];
  const fields = [
    labelled("Find", pattern),
    labelled("In paths", paths),
    labelled("From version", first),
    labelled("To version", last),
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
    ...results,
  );
}
