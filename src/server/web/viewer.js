// One document: its rows, the way to a line, its download, and the extract.

import { bytesOf, documentAddress, request } from "./api.js";
import { withBlame } from "./blame.js";
import { painterFor } from "./colour.js";
import { counted, form, h, notice, size } from "./dom.js";
import { downloadLink } from "./download.js";
import { extractPanel } from "./extract.js";
import { image, previewMode, table } from "./preview.js";
import { amendRoute, link, wholeNumber } from "./routes.js";
import { byteRows, lineRows } from "./rows.js";
import { Scroller } from "./scroller.js";

const MODES = ["lines", "blame", "wrapped", "hex"];

/** A document whose lines are longer than this on average is shown wrapped. */
const LONG_LINES = 1000;

/** Rows shown above the one that was asked for. */
const LEAD = 3;

/** @param {import("./main.js").Context} context @param {number} version @param {import("./api.js").Entry} entry */
export async function viewer(
  { collection, parameters, access, signal },
  version,
  { path, length },
) {
  const url = documentAddress(collection.name, version, path);
  const name = path.split("/").at(-1) ?? path;
  const file = { url, name, needsToken: access.reads_need_token };
  const download = downloadLink(file, "Download", "button");
  const history = h(
    "a",
    { className: "button", href: link(collection.name, "versions", { path }) },
    "History",
  );
  if (!length)
    return h(
      "section",
      { className: "viewer" },
      h("div", { className: "row bar" }, h("h1", {}, path), history, download),
      notice("This document is empty."),
    );

  /** @param {import("./api.js").Parameters} more */
  const here = (more) => link(collection.name, "browse", { v: version, path, ...more });
  const preview = previewMode(path);
  /** @param {string} mode @param {import("./api.js").Parameters} [place] */
  const layouts = (mode, place) =>
    h(
      "nav",
      { ariaLabel: "Layout" },
      ...(preview ? [preview, ...MODES] : MODES).map((other) =>
        h(
          "a",
          { href: here({ mode: other, ...place }), ariaCurrent: other === mode ? "page" : null },
          other,
        ),
      ),
    );
  const asksForBytes = ["line", "l", "top"].some((key) => key in parameters);
  if (preview && (parameters.mode ? parameters.mode === preview : !asksForBytes)) {
    const source = { url, path, length, needsToken: access.reads_need_token, signal };
    const facts = h("span", { className: "dim" }, size(length));
    return h(
      "section",
      { className: "viewer" },
      h(
        "div",
        { className: "row bar" },
        h("h1", {}, path),
        facts,
        layouts(preview),
        history,
        download,
      ),
      preview === "image" ? await image(source) : table(source),
    );
  }

  const lead = await request(`${url}?lines=1-`, { range: "0-4095", signal });
  const lines = Number(lead.headers.get("gcis-lines"));
  const suited = (await bytesOf(lead)).includes(0)
    ? "hex"
    : length / lines > LONG_LINES
      ? "wrapped"
      : "lines";
  const mode = MODES.find((mode) => mode === parameters.mode) ?? suited;
  const isNarrow = !matchMedia("(min-width: 48rem)").matches;
  const columns = Math.max(20, Math.floor((innerWidth - (isNarrow ? 100 : 400)) / 80) * 10);
  const [status, source] = [h("div"), { collection: collection.name, version, path, signal }];
  const plain =
    mode === "lines" || mode === "blame"
      ? lineRows(url, lines, await painterFor(path))
      : byteRows(url, length, mode === "hex" ? (isNarrow ? 8 : 16) : columns, mode === "hex");
  const rows = mode === "blame" ? withBlame(plain, source, status) : plain;

  let timer = 0;
  const remember = (/** @type {number} */ top) => {
    clearTimeout(timer);
    // Browsers limit how often the address may change.
    timer = setTimeout(() => signal.aborted || amendRoute({ v: version, path, top }), 150);
  };
  const scroller = new Scroller(
    rows,
    (offset) => here({ mode: "wrapped", l: offset, r: offset }),
    remember,
  );

  /** @param {number} position */
  const rowOfByte = async (position) => {
    if (rows.width) return Math.floor(position / rows.width);
    return (
      Number(
        (
          await request(`${url}?l=${position}&r=${position}&locate=true`, { method: "HEAD" })
        ).headers.get("gcis-line"),
      ) - 1
    );
  };
  /** @param {number} line */
  const rowOfLine = async (line) => {
    if (!rows.width) return line - 1;
    return rowOfByte(
      Number(
        (await request(`${url}?lines=${line}`, { method: "HEAD" })).headers.get("gcis-offset"),
      ),
    );
  };
  const [line, l, r, top] = [parameters.line, parameters.l, parameters.r, parameters.top].map(
    wholeNumber,
  );
  const range = l !== undefined && r !== undefined && l <= r && r < length ? { l, r } : undefined;
  const row = line && line <= lines && !(range && rows.width) ? await rowOfLine(line) : undefined;
  const target = row ?? (range && (await rowOfByte(range.l)));
  scroller.scrollTo(top ?? (target ?? 0) - LEAD);
  scroller.highlight({ row, ...range });

  const panel = extractPanel(
    { url, length, needsToken: access.reads_need_token, pageLink: here },
    range,
    (range) => {
      location.hash = here({ mode: parameters.mode, ...range });
    },
  );
  const onSelection = () => {
    const [l, r] = scroller.selectedBytes() ?? [];
    if (l === undefined || r === undefined) return;
    panel.show({ l, r });
    amendRoute({ v: version, path, l, r });
  };
  let selecting = 0;
  document.addEventListener(
    "selectionchange",
    () => {
      clearTimeout(selecting);
      selecting = setTimeout(() => signal.aborted || onSelection(), 200);
    },
    { signal },
  );

  const lineField = h("input", {
    type: "number",
    id: "line",
    min: "1",
    max: String(lines),
    required: true,
    placeholder: "Line",
    ariaLabel: "Line",
  });
  const goToLine = () => {
    location.hash = here({ mode: parameters.mode, line: lineField.valueAsNumber });
  };
  return h(
    "section",
    { className: `viewer ${mode}` },
    h(
      "div",
      { className: "row bar" },
      h("h1", {}, path),
      h("span", { className: "dim" }, `${size(length)}, ${counted(lines, "line")}`),
      layouts(mode, range),
      form("row", goToLine, lineField, h("button", {}, "Go")),
      history,
      download,
    ),
    status,
    scroller.element,
    panel.element,
  );
}
