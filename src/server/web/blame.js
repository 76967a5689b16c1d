// Beside each line of the viewer, the version that brought it.

import { address, encodePath, json } from "./api.js";
import { failure, fill, h } from "./dom.js";
import { dateOf, shortLabel } from "./names.js";
import { link } from "./routes.js";

/**
 * The text shows at once, and each line's margin is filled when its origin is known.
 * @param {import("./rows.js").Rows} rows Of lines.
 * @param {{collection: string, version: number, path: string, signal: AbortSignal}} source
 * @param {HTMLElement} status
 * @returns {import("./rows.js").Rows}
 */
export function withBlame(rows, { collection, version, path, signal }, status) {
  const url = address(collection, `/versions/${version}/blame/${encodePath(path)}`);
  /** @param {number} first @param {number} count */
  async function load(first, count) {
    const margins = Array.from({ length: count }, () => h("a", { className: "origin" }, "…"));
    /** @param {{lines: import("./names.js").Stamp[]}} page */
    const show = ({ lines }) =>
      lines.forEach(({ version: to, label, time }, index) => {
        const margin = margins[index];
        const name = label === null ? `version ${to}` : shortLabel(label);
        fill(margin, h("span", {}, time?.slice(0, 10)), h("span", {}, name));
        margin.href = link(collection, "compare", { to, path });
        margin.title = `Version ${to}, ${name}, ${dateOf(time)}`;
        margin.classList.toggle("repeated", lines[index - 1]?.version === to);
      });
    json(url, { lines: `${first + 1}-${first + count}`, max_columns: 0 }, signal).then(
      show,
      (error) => fill(status, failure(error)),
    );
    return (await rows.load(first, count)).map((row, index) => ({
      ...row,
      margin: margins[index],
    }));
  }
  return { ...rows, load };
}
