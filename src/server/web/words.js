// Which words or letters differ between two lines. It is greedy, so it stays quick on megabytes.

/** @typedef {{same: string, removed: string, added: string}} Change What is the same, and then what is not. */
/** @typedef {string | string[]} Units */

/** How many words, or letters, must agree for two lines to count as back in step. */
const WORD_ANCHOR = 4;
const LETTER_ANCHOR = 24;

/** If they are not back in step within this many, the rest is taken to differ. */
const FARTHEST = 200_000;

/** @param {Units} units @param {number} start @param {number} end */
function textOf(units, start, end) {
  return typeof units === "string" ? units.slice(start, end) : units.slice(start, end).join("");
}

/**
 * The nearest places from `i` and `j` on where the two agree again.
 * @param {Units} a @param {Units} b @param {number} i @param {number} j @param {number} anchor
 */
function rejoin(a, b, i, j, anchor) {
  /** @type {Map<string, number>[]} */
  const [seenInA, seenInB] = [new Map(), new Map()];
  for (let step = 0; step < FARTHEST && (i + step < a.length || j + step < b.length); step++) {
    const [inA, inB] = [
      textOf(a, i + step, i + step + anchor),
      textOf(b, j + step, j + step + anchor),
    ];
    if (inA && !seenInA.has(inA)) seenInA.set(inA, i + step);
    if (inB && !seenInB.has(inB)) seenInB.set(inB, j + step);
    if (seenInB.has(inA)) return [i + step, seenInB.get(inA) ?? j];
    if (seenInA.has(inB)) return [seenInA.get(inB) ?? i, j + step];
  }
  return [a.length, b.length];
}

/** @param {Units} a @param {Units} b @param {number} anchor @param {number} most */
function changesBetween(a, b, anchor, most) {
  /** @type {Change[]} */
  const changes = [];
  for (let [i, j] = [0, 0]; (i < a.length || j < b.length) && changes.length < most; ) {
    const start = i;
    for (; i < a.length && a[i] === b[j]; i++) j++;
    let [nextI, nextJ] = rejoin(a, b, i, j, anchor);
    // Units that are cut differently can spell the same anchor.
    if (nextI === i && nextJ === j) [nextI, nextJ] = [i + 1, j + 1];
    changes.push({
      same: textOf(a, start, i),
      removed: textOf(a, i, nextI),
      added: textOf(b, j, nextJ),
    });
    [i, j] = [nextI, nextJ];
  }
  return changes;
}

/**
 * By words; or by letters, in text that has no words, such as a genome.
 * @param {string} before @param {string} after @param {number} [most]
 */
export function lineChanges(before, after, most = Infinity) {
  if (/^[A-Za-z*-]{50}|[A-Za-z]{200}/.test(before.slice(0, 1e4)))
    return changesBetween(before, after, LETTER_ANCHOR, most);
  const [a, b] = [before, after].map((line) => line.match(/[\p{L}\p{N}]{1,40}|./gsu) ?? []);
  return changesBetween(a, b, WORD_ANCHOR, most);
}
