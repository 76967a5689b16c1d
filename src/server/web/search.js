// Search across versions. Each distinct line shows once, with the versions that hold it.

import { address, json } from "./api.js";
import { counted, fill, form, h, labelled, marked, notice, paged } from "./dom.js";
import { dateOf, named, selectorOf, shortLabel, versionField } from "./names.js";
import { amendRoute, link } from "./routes.js";
import { visible } from "./text.js";

/**
 * @typedef {{line: number, text: string, text_offset: number, truncated: boolean, matches: number[][]}} Snippet
 * @typedef {{version: number, path: string, snippet: Snippet, dates: import("./names.js").Stamp[][], more_spans?: number}} Hit
 */

const PAGE = 100;
const SPANS_SHOWN = 3;

/** Typing starts a search after a pause of so many milliseconds, once there are so many characters. */
const PAUSE = 150;
const SHORTEST = 3;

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

/**
 * Starts a search, and gives the elements that its results will fill.
 * @param {string} collection
 * @param {import("./api.js").Parameters} question
 * @param {AbortSignal} signal
 */
function resultsOf(collection, question, signal) {
  const [status, groups] = [h("div", { role: "status" }), h("div")];
  /** @type {Map<string, HTMLElement>} */
  const lists = new Map();

  /** @param {string} [cursor] @returns {Promise<string | null>} */
  async function addPage(cursor) {
    const detail = { history: true, dates: true, max_spans: SPANS_SHOWN, limit: PAGE, cursor };
    const page = await json(address(collection, "/search"), { ...question, ...detail }, signal);
    for (const hit of /** @type {Hit[]} */ (page.hits)) {
      const list = lists.get(hit.path) ?? h("ul", { className: "hits" });
      if (!lists.has(hit.path))
        groups.append(
          h("details", { className: "panel", open: true }, h("summary", {}, hit.path), list),
        );
      lists.set(hit.path, list);
      list.append(hitRow(collection, hit));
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
  return [status, groups, paged(addPage)];
}

/** @param {import("./main.js").Context} context */
export async function search(context) {
  const { collection, parameters, signal } = context;
  const { q, regex, case: matchCase, glob, from, to } = parameters;
  const [first, last] = [
    versionField(collection.name, "from", from, "first"),
    versionField(collection.name, "to", to, "latest"),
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
    autocomplete: "off",
  });
  const paths = h("input", { id: "glob", value: glob ?? "", placeholder: "*.md" });
  const [isRegex, hasCase] = [regex, matchCase].map((flag) =>
    h("input", { type: "checkbox", checked: Boolean(flag) }),
  );
  const asked = () => ({
    q: pattern.value,
    regex: isRegex.checked,
    case: hasCase.checked,
    glob: paths.value,
    from: first.value.trim(),
    to: last.value.trim(),
  });
  const invitation = `Search all ${counted(collection.versions, "version")} at once, to see when a line appeared and when it went.`;
  const results = h("div", {}, ...mistakes);
  let searching = new AbortController();
  let timer = 0;

  // The server stops a search whose request is given up, so typing on leaves no work behind.
  const showResults = () => {
    searching.abort();
    searching = new AbortController();
    const { q, regex, case: matchCase, glob, from, to } = asked();
    const question = {
      q,
      fixed: !regex,
      ignore_case: !matchCase,
      glob,
      from: from && selectorOf(from),
      to: to && selectorOf(to),
    };
    const either = AbortSignal.any([signal, searching.signal]);
    fill(results, ...(q ? resultsOf(collection.name, question, either) : [notice(invitation)]));
  };
  const showAfterPause = () => {
    clearTimeout(timer);
    if (pattern.value && pattern.value.length < SHORTEST) return;
    timer = setTimeout(() => {
      amendRoute(asked());
      showResults();
    }, PAUSE);
  };
  const submit = () => {
    clearTimeout(timer);
    location.hash = link(collection.name, "search", asked());
  };
  for (const field of [pattern, isRegex, hasCase]) field.addEventListener("input", showAfterPause);
  signal.addEventListener("abort", () => clearTimeout(timer));
  if (!mistakes.length) showResults();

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
    results,
  );
}
