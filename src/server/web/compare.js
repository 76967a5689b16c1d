// The differences between two versions, file by file.

import { address, list, queryOf, request } from "./api.js";
import { indexOfVersion } from "./browse.js";
import { counted, form, h, labelled, loadInto, notice, size } from "./dom.js";
import { link } from "./routes.js";
import { visible } from "./text.js";
import { wordChanges } from "./words.js";

const MOST_FILES = 1000;
const OPEN_AT_FIRST = 5;
const MOST_LINES = 3000;
const MOST_BYTES = 8e6;
const MOST_CHANGES_IN_A_LINE = 300;

/** Leaves out the middle of a long stretch. @param {string} text @param {number} longest */
function abridged(text, longest) {
  const gap = h(
    "span",
    { className: "gap" },
    ` … ${counted(text.length - longest, "character")} … `,
  );
  return text.length > longest * 1.5
    ? [visible(text.slice(0, longest / 2)), gap, visible(text.slice(-longest / 2))]
    : [visible(text)];
}

/** @param {string} kind @param {(number | "")[]} numbers @param {...import("./dom.js").Child} content */
function line(kind, numbers, ...content) {
  const sign = { removed: "−", added: "+", changed: "±" }[kind] ?? "";
  return h(
    "div",
    { className: `change ${kind}` },
    ...[...numbers, sign].map((cell) => h("span", { className: "number" }, String(cell))),
    h("code", {}, ...content),
  );
}

/** Removed lines and then added ones. Where they pair up, the words that differ are marked.
 * @param {[number, string][]} removed @param {[number, string][]} added */
function block(removed, added) {
  const pairs =
    removed.length === added.length
      ? removed.map(([, text], index) => wordChanges(text, added[index][1]))
      : [];
  if (pairs.length === 1 && removed[0][1].length > 1000) {
    // Two long lines are easier to compare as one, a change to a row.
    const rows = pairs[0]
      .slice(0, MOST_CHANGES_IN_A_LINE)
      .filter((change) => change.removed || change.added)
      .map((change, index) =>
        line(
          "changed",
          [removed[0][0], added[0][0]],
          `…${visible(change.same.slice(-70))}`,
          h("del", {}, ...abridged(change.removed, 400)),
          h("ins", {}, ...abridged(change.added, 400)),
          `${visible(pairs[0][index + 1]?.same.slice(0, 30) ?? "")}…`,
        ),
      );
    return [
      ...rows,
      pairs[0].length > MOST_CHANGES_IN_A_LINE && notice("This line has more changes."),
    ];
  }
  /** @param {"removed" | "added"} kind @param {string} text @param {number} index */
  const content = (kind, text, index) =>
    pairs[index]?.some((change) => change.same.trim()) && text.length <= 2000
      ? pairs[index].flatMap((change) => [
          visible(change.same),
          change[kind] && h(kind === "added" ? "ins" : "del", {}, visible(change[kind])),
        ])
      : abridged(text, 2000);
  return [
    ...removed.map(([number, text], index) =>
      line("removed", [number, ""], ...content("removed", text, index)),
    ),
    ...added.map(([number, text], index) =>
      line("added", ["", number], ...content("added", text, index)),
    ),
  ];
}

/** One file's unified diff as elements. @param {string[]} lines */
function render(lines) {
  const start = lines.findIndex((text) => text.startsWith("@@"));
  if (start < 0)
    return [
      notice(
        lines.some((text) => text.startsWith("Binary"))
          ? "The binary content differs."
          : lines.some((text) => text.startsWith("Files"))
            ? "It is too large to compare."
            : "It is empty.",
      ),
    ];
  /** @type {[number, string][][]} */
  const [removed, added] = [[], []];
  const rows = [];
  let [before, after] = [0, 0];
  for (const text of [...lines.slice(start), ""]) {
    const [sign, content] = [text[0], text.slice(1)];
    if (sign === "-") removed.push([before++, content]);
    else if (sign === "+") added.push([after++, content]);
    else if (sign !== "\\") rows.push(...block(removed.splice(0), added.splice(0)));
    if (sign === " ") rows.push(line("same", [before++, after++], ...abridged(content, 400)));
    if (sign === "@") {
      [before, after] = (text.match(/-(\d+),\d+ \+(\d+)/) ?? []).slice(1).map(Number);
      if (rows.length) rows.push(h("hr"));
    }
  }
  return rows;
}

/** The start of a patch; the rest is not downloaded. @param {string} url */
async function fetchPatch(url) {
  const reader = (await request(url)).body
    ?.pipeThrough(new TextDecoderStream("utf-8", { ignoreBOM: true }))
    .getReader();
  let [text, isWhole] = ["", !reader];
  while (reader && !isWhole && text.length < MOST_BYTES) {
    const { value = "", done } = await reader.read();
    [text, isWhole] = [text + value, done];
  }
  if (!isWhole) await reader?.cancel();
  // A path that is a folder in the other version brings that folder's files after it.
  const lines = text.split("\ndiff --git ")[0].split("\n");
  return [
    ...render(lines.slice(0, MOST_LINES)),
    (!isWhole || lines.length > MOST_LINES) &&
      notice("Only the start is shown; gcis diff gives all of it."),
  ];
}

/** @param {import("./main.js").Context} context */
export async function compare({ collection: { name }, versions, parameters }) {
  const last = indexOfVersion(versions, parameters.to);
  const [from, to] = [
    parameters.from ? indexOfVersion(versions, parameters.from) : Math.max(0, last - 1),
    last,
  ].map((index) => versions[index].version);
  const [fromField, toField] = [
    ["from", from],
    ["to", to],
  ].map(([id, value]) =>
    h("input", {
      id: String(id),
      value: String(value),
      required: true,
      title: "A number, latest or @label",
    }),
  );
  const submit = () => {
    location.hash = link(name, "compare", {
      from: fromField.value.trim(),
      to: toField.value.trim(),
    });
  };
  /** @param {{path: string, from_length: number | null, to_length: number | null}} change @param {number} index */
  const file = ({ path, from_length: before, to_length: after }, index) => {
    const what =
      before === null ? "added" : after === null ? "removed" : `${size(before)} → ${size(after)}`;
    const open = h(
      "a",
      { href: link(name, "browse", { v: after === null ? from : to, path }) },
      "open",
    );
    const body = h("div", { className: "patch" });
    const element = h(
      "details",
      { className: "panel", open: index < OPEN_AT_FIRST },
      h("summary", {}, path, h("span", { className: "dim" }, what), open),
      body,
    );
    element.addEventListener(
      "toggle",
      () => loadInto(body, () => fetchPatch(address(name, `/diff${queryOf({ from, to, path })}`))),
      { once: true },
    );
    return element;
  };
  const files = h("div");
  loadInto(files, async () => {
    const { items, isComplete } = await list(
      address(name, "/changes"),
      "changes",
      { from, to },
      MOST_FILES,
    );
    if (!items.length) return [notice(`Versions ${from} and ${to} hold the same documents.`)];
    return [
      h(
        "p",
        { role: "status" },
        `${isComplete ? "" : "More than "}${counted(items.length, "file")} changed.`,
      ),
      ...items.map(file),
    ];
  });
  return h(
    "div",
    { className: "page" },
    form(
      "row",
      submit,
      labelled("From version", fromField),
      labelled("To version", toField),
      h("button", { className: "primary", id: "compare" }, "Compare"),
    ),
    files,
  );
}
