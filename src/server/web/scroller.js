// Shows any number of rows by fetching and drawing only those in sight.

import { failure, fill, h, marked } from "./dom.js";

/** As in the style sheet. */
const ROW_HEIGHT = 20;

/** Browsers cap an element's height. Past this, the scroll bar stands for a proportion. */
const MAX_HEIGHT = 8e6;

const PAGE = 100;
const PAGES_KEPT = 50;

export class Scroller {
  /** @type {Map<number, import("./rows.js").Row[] | undefined>} */
  #pages = new Map();
  /** @type {Map<number, HTMLElement>} */
  #drawn = new Map();
  /** @type {WeakMap<Element, import("./rows.js").Row>} */
  #rowOf = new WeakMap();
  /** The first row in sight, with its fraction. */
  #top = 0;
  /** The scroll position that stands for `#top`. */
  #settledAt = 0;
  /** @type {{row?: number, l?: number, r?: number}} */
  #highlight = {};
  #layer = h("div", { className: "layer" });
  #problem = h("div", { className: "problem" });

  /**
   * @param {import("./rows.js").Rows} rows
   * @param {(offset: number) => string} restOfLine Where a line that is cut short goes on.
   * @param {(top: number) => void} onScroll
   */
  constructor(rows, restOfLine, onScroll) {
    this.rows = rows;
    this.restOfLine = restOfLine;
    const spacer = h("div", { className: "spacer" }, this.#layer);
    spacer.style.height = `${Math.min(MAX_HEIGHT, rows.count * ROW_HEIGHT)}px`;
    this.element = h(
      "div",
      { className: "scroller", id: "text", tabIndex: 0, role: "region", ariaLabel: "Document" },
      this.#problem,
      spacer,
    );
    this.element.style.setProperty(
      "--gutter",
      `${String(rows.count * (rows.width || 1)).length + 2}ch`,
    );
    this.element.addEventListener("scroll", () => {
      if (this.element.scrollTop !== this.#settledAt)
        this.#top = this.element.scrollTop / this.#pixelsPerRow();
      this.#settledAt = this.element.scrollTop;
      this.#draw();
      onScroll(Math.round(this.#top));
    });
    if (rows.count * ROW_HEIGHT > MAX_HEIGHT) this.#scrollByRows(onScroll);
    new ResizeObserver(() => this.scrollTo(this.#top)).observe(this.element);
  }

  /** A pixel is many rows here, so the wheel and the keys move by rows instead. @param {(top: number) => void} onScroll */
  #scrollByRows(onScroll) {
    /** @param {Event} event @param {number | undefined} rows */
    const move = (event, rows) => {
      if (!rows) return;
      event.preventDefault();
      this.scrollTo(this.#top + rows);
      onScroll(Math.round(this.#top));
    };
    this.element.addEventListener(
      "wheel",
      (event) => move(event, event.ctrlKey ? 0 : event.deltaY / (event.deltaMode ? 1 : ROW_HEIGHT)),
      { passive: false },
    );
    this.element.addEventListener("keydown", (event) => {
      const page = Math.floor(this.#inSight()) - 1;
      move(event, { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page }[event.key]);
    });
  }

  #inSight() {
    return this.element.clientHeight / ROW_HEIGHT;
  }

  #pixelsPerRow() {
    const { scrollHeight, clientHeight } = this.element;
    return this.rows.count * ROW_HEIGHT > MAX_HEIGHT
      ? (scrollHeight - clientHeight) / (this.rows.count - this.#inSight())
      : ROW_HEIGHT;
  }

  /** It may be called before the element is on the page. @param {number} row */
  scrollTo(row) {
    this.#top = Math.max(0, Math.min(row, this.rows.count - this.#inSight()));
    if (!this.element.clientHeight) return;
    this.element.scrollTop = this.#top * this.#pixelsPerRow();
    this.#settledAt = this.element.scrollTop;
    this.#draw();
  }

  /** Marks a row, and bytes `l` to `r`. @param {{row?: number, l?: number, r?: number}} highlight */
  highlight(highlight) {
    this.#highlight = highlight;
    this.#drawn.clear();
    this.#layer.replaceChildren();
    this.#draw();
  }

  /** @param {number} page */
  async load(page) {
    this.#pages.set(page, undefined);
    try {
      this.#pages.set(
        page,
        await this.rows.load(page * PAGE, Math.min(PAGE, this.rows.count - page * PAGE)),
      );
      if (this.#pages.size > PAGES_KEPT) this.#pages.delete([...this.#pages.keys()][0]);
      fill(this.#problem);
      this.#draw();
    } catch (error) {
      this.#pages.delete(page);
      fill(
        this.#problem,
        failure(error),
        h("button", { onclick: () => this.#draw() }, "Try again"),
      );
    }
  }

  /** Rows that stay in sight keep their elements, and with them the selection. */
  #draw() {
    if (!this.element.clientHeight) return;
    const margin = 30;
    const [first, end] = [
      Math.max(0, Math.floor(this.#top) - margin),
      Math.min(this.rows.count, Math.ceil(this.#top + this.#inSight()) + margin),
    ];
    const selection = getSelection();
    for (const [index, element] of this.#drawn) {
      const isKept =
        Math.abs(index - first) < 2000 &&
        !selection?.isCollapsed &&
        selection?.containsNode(element, true);
      if ((index < first || index >= end) && !isKept) {
        element.remove();
        this.#drawn.delete(index);
      }
    }
    let isLoading = false;
    for (let index = first; index < end; index++) {
      const page = Math.floor(index / PAGE);
      if (!this.#pages.has(page)) this.load(page);
      const row = this.#pages.get(page)?.[index % PAGE];
      isLoading ||= !row;
      if (row && !this.#drawn.has(index)) this.#insert(index, row);
    }
    for (const [index, element] of this.#drawn)
      element.style.top = `${Math.round(this.element.scrollTop + (index - this.#top) * ROW_HEIGHT)}px`;
    this.element.ariaBusy = String(isLoading);
  }

  /** @param {number} index @param {import("./rows.js").Row} row */
  #insert(index, row) {
    const { l = 0, r = -1 } = this.#highlight;
    const units = [l, r + 1].map(
      (position) => row.offsets.slice(0, -1).filter((offset) => offset < position).length,
    );
    const text = h(
      "span",
      { className: "text" },
      ...marked(row.text, units[0] < units[1] ? [units] : [], row.colours),
    );
    const rest =
      row.isCut &&
      h(
        "a",
        { href: this.restOfLine(row.offsets[row.offsets.length - 1]) },
        "… the rest of this line",
      );
    const aside = row.aside !== undefined && h("span", { className: "aside" }, row.aside);
    const element = h(
      "div",
      { className: index === this.#highlight.row ? "line chosen" : "line" },
      h("span", { className: "number" }, row.label),
      row.margin,
      text,
      aside,
      rest,
    );
    const next = Math.min(...[...this.#drawn.keys()].filter((other) => other > index));
    this.#layer.insertBefore(element, this.#drawn.get(next) ?? null);
    this.#drawn.set(index, element);
    this.#rowOf.set(text, row);
  }

  /** The bytes that are selected, both ends included. @returns {[number, number] | undefined} */
  selectedBytes() {
    const selection = getSelection();
    if (!selection?.rangeCount || selection.isCollapsed) return undefined;
    const range = selection.getRangeAt(0);
    const texts = [...this.#layer.querySelectorAll(".text")].filter((text) =>
      range.intersectsNode(text),
    );
    /** @param {Element} text @param {Node} node @param {number} offset @param {number} otherwise */
    const position = (text, node, offset, otherwise) => {
      const [before, offsets] = [new Range(), this.#rowOf.get(text)?.offsets ?? []];
      if (!text.contains(node)) return offsets.at(otherwise) ?? 0;
      before.setStart(text, 0);
      before.setEnd(node, offset);
      return offsets[before.toString().length];
    };
    if (!texts.length) return undefined;
    const start = position(texts[0], range.startContainer, range.startOffset, 0);
    const end = position(texts[texts.length - 1], range.endContainer, range.endOffset, -1);
    return start < end ? [start, end - 1] : undefined;
  }
}
