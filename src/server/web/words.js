// Which words differ between two lines. It is greedy, so it stays quick on a line of megabytes.

/** Words that must agree for two lines to count as back in step. */
const ANCHOR = 4;

/** @param {string[]} words @param {number} at */
const anchorAt = (words, at) => words.slice(at, at + ANCHOR).join("\0");

/**
 * The nearest places from `i` and `j` on where the two agree again.
 * @param {string[]} a @param {string[]} b @param {number} i @param {number} j
 */
function rejoin(a, b, i, j) {
  /** @type {Map<string, number>[]} */
  const [seenInA, seenInB] = [new Map(), new Map()];
  for (let step = 0; i + step < a.length || j + step < b.length; step++) {
    const [inA, inB] = [anchorAt(a, i + step), anchorAt(b, j + step)];
    if (inA && !seenInA.has(inA)) seenInA.set(inA, i + step);
    if (inB && !seenInB.has(inB)) seenInB.set(inB, j + step);
    if (seenInB.has(inA)) return [i + step, seenInB.get(inA) ?? j];
    if (seenInA.has(inB)) return [seenInA.get(inB) ?? i, j + step];
  }
  return [a.length, b.length];
}

/**
 * Stretches that are the same, each followed by what was removed and what was added.
 * @param {string} before @param {string} after
 */
export function wordChanges(before, after) {
  const [a, b] = [before, after].map((line) => line.match(/[\p{L}\p{N}]{1,40}|./gsu) ?? []);
  const changes = [];
  for (let [i, j] = [0, 0]; i < a.length || j < b.length; ) {
    const start = i;
    while (i < a.length && a[i] === b[j]) [i, j] = [i + 1, j + 1];
    const [nextI, nextJ] = rejoin(a, b, i, j);
    changes.push({
      same: a.slice(start, i).join(""),
      removed: a.slice(i, nextI).join(""),
      added: b.slice(j, nextJ).join(""),
    });
    [i, j] = [nextI, nextJ];
  }
  return changes;
}
