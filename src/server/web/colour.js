// Syntax colour. The library's markup is read into ranges here, and never given to the browser.

/** @typedef {{start: number, end: number, kind: string}} Colour A half-open range of a line. */
/** @typedef {(lines: string[]) => Colour[][]} Painter */

/** Longer lines stay plain: a grammar's patterns can be slow on them. */
const LONGEST_LINE = 500;

/** @type {Map<string | undefined, string>} */
const LANGUAGES = new Map([
  ["txt", ""],
  ["text", ""],
  ["s", ""],
  ["geojson", "json"],
  ["ipynb", "json"],
]);

/** Entities stand for one character each. @param {string} markup */
function coloursIn(markup) {
  /** @type {Colour[][]} */
  const lines = [[]];
  const kinds = [];
  let at = 0;
  for (const [piece, kind] of markup.matchAll(
    /<span class="([^"]*)">|<\/span>|&[^;]+;|\n|[^<&\n]+/g,
  )) {
    if (kind !== undefined) kinds.push(kind.split(" ")[0]);
    else if (piece === "</span>") kinds.pop();
    else if (piece === "\n") {
      lines.push([]);
      at = 0;
    } else {
      const end = at + (piece.startsWith("&") ? 1 : piece.length);
      const [line, inner] = [lines[lines.length - 1], kinds.at(-1)];
      const last = line.at(-1);
      if (last?.end === at && last.kind === inner) last.end = end;
      else if (inner) line.push({ start: at, end, kind: inner });
      at = end;
    }
  }
  return lines;
}

/** Nothing, if the language is not known. @param {string} path @returns {Promise<Painter | undefined>} */
export async function painterFor(path) {
  const suffix = path.toLowerCase().split(/[./]/).at(-1);
  const language = LANGUAGES.get(suffix) ?? suffix;
  if (!language || !(path.includes(".") || language === "makefile")) return undefined;
  // A document is of use without colour too.
  const library = await import("./vendor/highlight.js").catch(() => undefined);
  if (!library?.default.getLanguage(language)) return undefined;
  return (lines) => {
    const text = lines.map((line) => (line.length > LONGEST_LINE ? "" : line)).join("\n");
    return coloursIn(library.default.highlight(text, { language, ignoreIllegals: true }).value);
  };
}
