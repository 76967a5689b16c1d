// An image as an image, and a CSV or a TSV as a table.

import { bytesOf, request } from "./api.js";
import { fill, h, notice, paged } from "./dom.js";
import { visible } from "./text.js";

/** @typedef {{url: string, path: string, length: number, needsToken: boolean, signal: AbortSignal}} Source */

/** A table is fetched so many bytes at a time, and shown so many rows. */
const CHUNK = 1 << 17;
const ROWS = 200;

/** Past these, a table is cut: the bytes of one row, its cells, and the characters of one of those. */
const LONGEST_ROW = 1 << 21;
const MOST_COLUMNS = 200;
const LONGEST_CELL = 1000;

/** The view that a document has beside its bytes, if any. @param {string} path */
export function previewMode(path) {
  if (/\.(png|apng|jpe?g|gif|webp|avif|svg|ico|bmp)$/i.test(path)) return "image";
  return /\.(csv|tsv)$/i.test(path) ? "table" : undefined;
}

/**
 * An image cannot send the token, so then the page fetches it. The result is a data URL, since a
 * blob's would give an SVG that is opened alone the origin of this page.
 * @param {Source} source @returns {Promise<string>}
 */
async function imageAddress({ url, needsToken, signal }) {
  if (!needsToken) return url;
  const [blob, reader] = [await (await request(url, { signal })).blob(), new FileReader()];
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve(String(reader.result));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

/** @param {Source} source */
export async function image(source) {
  const element = h("div", { className: "preview" });
  const onerror = () => fill(element, notice("This is no image that the browser can show."));
  fill(element, h("img", { src: await imageAddress(source), alt: source.path, onerror }));
  return element;
}

/**
 * The first row of some text, by RFC 4180, and how much of the text that is.
 * @param {string} text @param {string} separator @param {boolean} isAll Whether no text follows.
 * @returns {{cells: string[], length: number} | undefined} Nothing if the row is not all there.
 */
function firstRow(text, separator, isAll) {
  const cells = [""];
  let isQuoted = false;
  // A quote means nothing between tabs.
  const hasQuoting = separator !== "\t";
  let isAtStart = hasQuoting;
  for (let at = 0; at < text.length; at++) {
    const [character, next] = [text[at], text[at + 1]];
    if (next === undefined && !isAll) return undefined;
    if (character === '"' && isQuoted && next === '"') cells[cells.length - 1] += text[at++];
    else if (character === '"' && (isQuoted || isAtStart)) isQuoted = !isQuoted;
    else if (!isQuoted && character === separator) cells.push("");
    else if (!isQuoted && "\r\n".includes(character))
      return { cells, length: at + (character + next === "\r\n" ? 2 : 1) };
    else cells[cells.length - 1] += character;
    isAtStart = hasQuoting && !isQuoted && character === separator;
  }
  return isAll && text ? { cells, length: text.length } : undefined;
}

/** Where the comma is the decimal mark, a CSV has semicolons. @param {string} path @param {string} text */
function separatorOf(path, text) {
  if (/\.tsv$/i.test(path)) return "\t";
  const [heading] = text.split(/[\r\n]/, 1);
  return heading.split(";").length > heading.split(",").length ? ";" : ",";
}

/** @param {string[]} cells @param {"th" | "td"} tag */
function rowElement(cells, tag) {
  const shown = cells.length > MOST_COLUMNS ? [...cells.slice(0, MOST_COLUMNS), "…"] : cells;
  /** @param {string} cell */
  const cut = (cell) => (cell.length > LONGEST_CELL ? `${cell.slice(0, LONGEST_CELL)}…` : cell);
  /** @param {string} cell */
  const lines = (cell) => cut(cell).split(/\r?\n/).map(visible).join("\n");
  return h("tr", {}, ...shown.map((cell) => h(tag, {}, lines(cell))));
}

/** @param {Source} source */
export function table({ url, path, length, signal }) {
  const [head, body] = [h("thead"), h("tbody")];
  const decoder = new TextDecoder();
  let [unread, fetched, separator] = ["", 0, ""];

  async function nextRow() {
    for (;;) {
      const row = separator ? firstRow(unread, separator, fetched >= length) : undefined;
      unread = unread.slice(row?.length ?? 0);
      if (row || fetched >= length) return row?.cells;
      if (unread.length > LONGEST_ROW) throw new Error("A row is too long to be shown in a table.");
      const range = `${fetched}-${fetched + CHUNK - 1}`;
      const bytes = await bytesOf(await request(url, { range, signal }));
      fetched += CHUNK;
      unread += decoder.decode(bytes, { stream: fetched < length });
      separator ||= separatorOf(path, unread);
    }
  }
  async function addPage() {
    for (let count = 0; count < ROWS; count++) {
      const cells = await nextRow();
      if (!cells) break;
      if (head.firstChild) body.append(rowElement(cells, "td"));
      else head.append(rowElement(cells, "th"));
    }
    return unread || fetched < length ? "more" : null;
  }
  return h(
    "div",
    { className: "preview", tabIndex: 0 },
    h("table", {}, head, body),
    paged(addPage),
  );
}
