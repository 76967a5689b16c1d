// One file's unified diff as elements, in one column or side by side.

import { request } from "./api.js";
import { counted, h, notice } from "./dom.js";
import { visible } from "./text.js";
import { lineChanges } from "./words.js";

/** @typedef {{number: number, text: string}} Line */
/** @typedef {import("./dom.js").Child} Child */
/** @typedef {{kind: string, number: number, content: Child[]}} Cell */

const MOST_LINES = 2000;
const MOST_CHARACTERS = 12e6;
const MOST_PLACES = 300;
const LONG_LINE = 1000;

/** Fewer lines of a wrapped sequence are easy enough to compare as lines. */
const SEQUENCE_LINES = 6;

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

/** @param {string | number} text */
const gutter = (text) => h("span", { className: "number" }, String(text));

/** @param {string} kind @param {(number | string)[]} numbers @param {Child[]} content */
function line(kind, numbers, content) {
  const sign = { removed: "−", added: "+", changed: "±" }[kind] ?? "";
  return h(
    "div",
    { className: `change ${kind}` },
    ...[...numbers, sign].map(gutter),
    h("code", {}, ...content),
  );
}

/** @param {(Cell | undefined)[]} cells */
function sideBySide(...cells) {
  const side = (/** @type {Cell | undefined} */ cell) =>
    h(
      "div",
      { className: `side ${cell?.kind ?? "blank"}` },
      gutter(cell?.number ?? ""),
      h("code", {}, ...(cell?.content ?? [])),
    );
  return h("div", { className: "sides" }, ...cells.map(side));
}

/** Two long texts as one, with a row for each place that differs. @param {Line} before @param {Line} after */
function places(before, after) {
  const changes = lineChanges(before.text, after.text, MOST_PLACES + 1);
  let position = 0;
  const rows = changes.slice(0, MOST_PLACES).map(({ same, removed, added }, index) => {
    const at = position + same.length + 1;
    position += same.length + added.length;
    return (
      Boolean(removed || added) &&
      line(
        "changed",
        [before.number, after.number],
        [
          h("span", { className: "gap" }, `at ${at.toLocaleString("en")} `),
          `…${visible(same.slice(-50))}`,
          h("del", {}, ...abridged(removed, 400)),
          h("ins", {}, ...abridged(added, 400)),
          `${visible(changes[index + 1]?.same.slice(0, 30) ?? "")}…`,
        ],
      )
    );
  });
  const isCut = changes.length > MOST_PLACES;
  return [...rows, isCut && notice(`Only the first ${MOST_PLACES} places that differ are shown.`)];
}

/** Joins the lines of wrapped sequences, in which one letter more shifts all that follow. @param {Line[]} lines */
function unwrapped(lines) {
  /** @type {Line[][]} */
  const runs = [];
  let wasFull = false;
  for (const next of lines) {
    const isLetters = /^[A-Za-z*-]+\r?$/.test(next.text);
    if (wasFull && isLetters) runs[runs.length - 1].push(next);
    else runs.push([next]);
    wasFull = isLetters && next.text.length >= 50;
  }
  return runs.flatMap((run) =>
    run.length < SEQUENCE_LINES
      ? run
      : [
          {
            number: run[0].number,
            text: run.map(({ text }) => text.trimEnd()).join(""),
            isJoined: true,
          },
        ],
  );
}

/** Where the lines pair up, the words that differ are marked. @param {Line[]} removed @param {Line[]} added @param {boolean} isSplit */
function shortLines(removed, added, isSplit) {
  const pairs = (removed.length === added.length ? removed.slice(0, MOST_LINES) : []).map(
    ({ text }, index) =>
      Math.max(text.length, added[index].text.length) <= LONG_LINE
        ? lineChanges(text, added[index].text)
        : [],
  );
  /** @param {"removed" | "added"} kind @param {Line[]} lines @returns {Cell[]} */
  const cells = (kind, lines) =>
    lines.slice(0, MOST_LINES).map(({ number, text }, index) => ({
      kind,
      number,
      content: pairs[index]?.some((change) => change.same.trim())
        ? pairs[index].flatMap((change) => [
            visible(change.same),
            change[kind] && h(kind === "added" ? "ins" : "del", {}, visible(change[kind])),
          ])
        : abridged(text, 2000),
    }));
  const [left, right] = [cells("removed", removed), cells("added", added)];
  if (isSplit)
    return Array.from({ length: Math.max(left.length, right.length) }, (_, row) =>
      sideBySide(left[row], right[row]),
    );
  return [
    ...left.map(({ kind, number, content }) => line(kind, [number, ""], content)),
    ...right.map(({ kind, number, content }) => line(kind, ["", number], content)),
  ];
}

/** Lines that take the place of others. Long ones are paired in their order. @param {Line[]} removed @param {Line[]} added @param {boolean} isSplit */
function block(removed, added, isSplit) {
  const [before, after] =
    removed.length && added.length ? [unwrapped(removed), unwrapped(added)] : [removed, added];
  const isLong = (/** @type {Line} */ line) => line.text.length > LONG_LINE || "isJoined" in line;
  /** @type {Child[]} */
  let rows = [];
  while (rows.length < MOST_LINES) {
    const [i, j] = [before.findIndex(isLong), after.findIndex(isLong)];
    if (i < 0 || j < 0) return rows.concat(shortLines(before, after, isSplit));
    rows = rows.concat(shortLines(before.splice(0, i), after.splice(0, j), isSplit));
    rows = rows.concat(places(before.splice(0, 1)[0], after.splice(0, 1)[0]));
  }
  return rows;
}

/** @param {string[]} lines */
function withoutHunks(lines) {
  const says = (/** @type {string} */ start) => lines.some((text) => text.startsWith(start));
  if (says("Binary")) return "The binary content differs.";
  return says("Files") ? "It is too large to compare." : "It is empty.";
}

/** @param {string[]} lines @param {boolean} isSplit */
function render(lines, isSplit) {
  const start = lines.findIndex((text) => text.startsWith("@@"));
  if (start < 0) return [notice(withoutHunks(lines))];
  /** @type {Line[][]} */
  const [removed, added] = [[], []];
  /** @type {Child[]} */
  const rows = [];
  let [before, after] = [0, 0];
  for (const text of [...lines.slice(start), ""]) {
    const [sign, content] = [text[0], text.slice(1)];
    if (sign === "-") removed.push({ number: before++, text: content });
    else if (sign === "+") added.push({ number: after++, text: content });
    else if (sign !== "\\") rows.push(...block(removed.splice(0), added.splice(0), isSplit));
    if (sign === " ") {
      const numbers = [before++, after++];
      const cell = (/** @type {number} */ number) => ({
        kind: "same",
        number,
        content: abridged(content, 400),
      });
      rows.push(
        isSplit ? sideBySide(...numbers.map(cell)) : line("same", numbers, abridged(content, 400)),
      );
    }
    if (sign === "@") {
      [before, after] = (text.match(/-(\d+),\d+ \+(\d+)/) ?? []).slice(1).map(Number);
      if (rows.length) rows.push(h("hr"));
    }
    if (rows.length > MOST_LINES) break;
  }
  return rows;
}

/** The start of a patch; the rest is not downloaded. @param {string} url @param {boolean} isSplit */
export async function patch(url, isSplit) {
  const reader = (await request(url)).body
    ?.pipeThrough(new TextDecoderStream("utf-8", { ignoreBOM: true }))
    .getReader();
  let [text, isWhole, rows] = ["", !reader, 0];
  while (reader && !isWhole && text.length < MOST_CHARACTERS && rows < 2 * MOST_LINES) {
    const { value = "", done } = await reader.read();
    [text, isWhole] = [text + value, done];
    // Lines of a wrapped sequence will be joined, so they do not count.
    rows += value.match(/\n(?![-+][A-Za-z*-]{50})/g)?.length ?? 0;
  }
  if (!isWhole) await reader?.cancel();
  // A path that is a folder in the other version brings that folder's files after it.
  const shown = render(text.split("\ndiff --git ")[0].split("\n"), isSplit);
  const isCut = !isWhole || shown.length >= MOST_LINES;
  return [
    ...shown.slice(0, MOST_LINES),
    isCut && notice("Only the start is shown; gcis diff gives all of it."),
  ];
}
