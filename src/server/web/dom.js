// Builds elements. Strings only ever become text nodes, so stored text cannot become markup.

/** @typedef {Node | string | boolean | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[K], "style">>} [properties]
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function h(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  fill(element, ...children);
  return element;
}

/** @param {Element} element @param {...Child} children */
export function fill(element, ...children) {
  element.replaceChildren(
    ...children.filter((child) => typeof child === "string" || child instanceof Node),
  );
}

/** @param {string} text @param {HTMLElement} control */
export function labelled(text, control) {
  const isBox = control instanceof HTMLInputElement && control.type === "checkbox";
  return isBox
    ? h("label", { className: "box" }, control, text)
    : h("label", {}, h("span", {}, text), control);
}

/** @param {string} className @param {() => void} submit @param {...Child} children */
export function form(className, submit, ...children) {
  const element = h("form", { className }, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  return element;
}

/** @param {...Child} children */
export function notice(...children) {
  return h("p", { className: "notice" }, ...children);
}

/** @param {unknown} error */
export function failure(error) {
  return h(
    "p",
    { className: "notice error", role: "alert" },
    error instanceof Error ? error.message : String(error),
  );
}

/**
 * Shows a loading state in an element, and then the content or the failure.
 * @param {HTMLElement} element
 * @param {() => Promise<Child[]>} load
 */
export async function loadInto(element, load) {
  const pending = notice("Loading…");
  fill(element, pending);
  const children = await load().catch((error) => [failure(error)]);
  // A later load may have taken over.
  if (pending.parentNode === element) fill(element, ...children);
}

/**
 * Loads the first page of a listing, and offers the next for as long as there is one.
 * @param {(cursor: string | undefined) => Promise<string | null>} addPage Gives the next cursor.
 */
export function paged(addPage) {
  const element = h("div", { className: "more" });
  /** @param {string | undefined} cursor */
  const load = (cursor) => {
    fill(element, notice("Loading…"));
    addPage(cursor).then(
      (next) => fill(element, next !== null && h("button", { onclick: () => load(next) }, "More")),
      (error) =>
        fill(element, failure(error), h("button", { onclick: () => load(cursor) }, "Retry")),
    );
  };
  load(undefined);
  return element;
}

/**
 * Text with some half-open ranges of it marked, and others coloured.
 * @param {string} text
 * @param {number[][]} ranges
 * @param {import("./colour.js").Colour[]} [colours]
 * @returns {Child[]}
 */
export function marked(text, ranges, colours = []) {
  /** @param {number} from @param {number} to */
  const coloured = (from, to) => {
    const inside = colours.filter(({ start, end }) => start < to && end > from);
    const parts = inside.flatMap(({ start, end, kind }, index) => [
      text.slice(inside[index - 1]?.end ?? from, Math.max(from, start)),
      h("span", { className: kind }, text.slice(Math.max(from, start), Math.min(to, end))),
    ]);
    return [...parts, text.slice(inside.at(-1)?.end ?? from, to)];
  };
  const parts = ranges.flatMap(([start, end], index) => [
    ...coloured(ranges[index - 1]?.[1] ?? 0, start),
    h("mark", {}, ...coloured(start, end)),
  ]);
  return [...parts, ...coloured(ranges.at(-1)?.[1] ?? 0, text.length)];
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(5, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB", "PB"][power]}`;
}
