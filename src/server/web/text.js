// Bytes as text, knowing which byte each character came from.

/** @typedef {{text: string, offsets: number[]}} Decoded `offsets` has one for each UTF-16 unit, and the end. */

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Control characters, and those that would reorder a line, as something to see. @param {string} text */
export function visible(text) {
  return text.replace(/[^\P{Cc}\t]|[\u202A-\u202E\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x20 ? String.fromCharCode(0x2400 + code) : "\uFFFD";
  });
}

/** @param {Uint8Array} bytes @param {number} at @returns {[string, number]} */
function characterAt(bytes, at) {
  const lead = bytes[at];
  if (lead < 0x80) return [String.fromCharCode(lead), 1];
  const length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  try {
    return [strict.decode(bytes.subarray(at, at + length)), length];
  } catch {
    return ["\uFFFD", 1];
  }
}

/** @param {Uint8Array} bytes @param {number} origin Where they are in the document. @returns {Decoded} */
export function decode(bytes, origin) {
  let [text, at] = ["", 0];
  const offsets = [];
  while (at < bytes.length) {
    const [character, length] = characterAt(bytes, at);
    offsets.push(...Array(character.length).fill(origin + at));
    [text, at] = [text + character, at + length];
  }
  return { text: visible(text), offsets: [...offsets, origin + at] };
}

/** @param {Uint8Array} bytes @param {number} origin @returns {Decoded} */
export function hexadecimal(bytes, origin) {
  const text = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(" ");
  return {
    text,
    offsets: Array.from(
      { length: text.length + 1 },
      (_, unit) => origin + Math.floor((unit + 1) / 3),
    ),
  };
}

/** The nearest place from `at` on that is not inside a character. @param {Uint8Array} bytes @param {number} at */
export function edge(bytes, at) {
  let place = Math.min(at, bytes.length);
  while (place < at + 3 && (bytes[place] & 0xc0) === 0x80) place++;
  return place;
}
