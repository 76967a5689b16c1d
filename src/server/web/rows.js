// The three ways to lay a document out in rows: by line, by a fixed number of bytes, and in hex.

import { bytesOf, request } from "./api.js";
import { decode, edge, hexadecimal } from "./text.js";

/**
 * @typedef {import("./text.js").Decoded & {label: string, isCut?: boolean, aside?: string, margin?: HTMLElement, colours?: import("./colour.js").Colour[]}} Row
 * @typedef {{count: number, width: number, load: (first: number, count: number) => Promise<Row[]>}} Rows
 *   `width` is the bytes in a row, or 0 for lines.
 */

/** The most that one request for lines fetches, and the most of one line that is shown. */
const FETCHED = 32768;
const SHOWN = 2000;

/** Where a response to `?lines=` starts in its document. @param {Response} response */
export function startOf(response) {
  return Number(response.headers.get("gcis-offset"));
}

/** @param {string} url @param {number} count @param {import("./colour.js").Painter | undefined} paint @returns {Rows} */
export function lineRows(url, count, paint) {
  /** @param {number} first @param {number} wanted */
  async function load(first, wanted) {
    const rows = [];
    while (rows.length < wanted) {
      const response = await request(`${url}?lines=${first + rows.length + 1}-${first + wanted}`, {
        range: `0-${FETCHED - 1}`,
      });
      const [bytes, origin] = [await bytesOf(response), startOf(response)];
      for (let start = 0; start < bytes.length; ) {
        const newline = bytes.indexOf(10, start);
        const end =
          newline < 0
            ? bytes.length
            : newline - Number(newline > start && bytes[newline - 1] === 13);
        // A line of which too little came is asked for again.
        if (newline < 0 && bytes.length === FETCHED && end - start <= SHOWN) break;
        const shown = bytes.subarray(start, Math.min(end, edge(bytes, start + SHOWN)));
        rows.push({
          ...decode(shown, origin + start),
          label: String(first + rows.length + 1),
          isCut: shown.length < end - start,
        });
        start = newline < 0 ? bytes.length : newline + 1;
      }
    }
    const colours = paint?.(rows.map((row) => row.text));
    return rows.map((row, index) => ({ ...row, colours: colours?.[index] }));
  }
  return { count, width: 0, load };
}

/** @param {string} url @param {number} length @param {number} width @param {boolean} asHex @returns {Rows} */
export function byteRows(url, length, width, asHex) {
  /** @param {number} first @param {number} count */
  async function load(first, count) {
    const origin = first * width;
    const bytes = await bytesOf(
      await request(url, { range: `${origin}-${origin + count * width + 2}` }),
    );
    return Array.from({ length: count }, (_, row) => {
      const [start, end] = [row * width, (row + 1) * width].map((at) =>
        asHex || origin + at === 0 ? at : edge(bytes, at),
      );
      const [own, label] = [bytes.subarray(start, end), String(origin + start)];
      if (!asHex) return { ...decode(own, origin + start), label };
      return {
        ...hexadecimal(own, origin + start),
        label,
        aside: String.fromCharCode(...own.map((byte) => (byte >= 32 && byte < 127 ? byte : 46))),
      };
    });
  }
  return { count: Math.ceil(length / width), width, load };
}
