// Links that save a document, a folder or a whole version.

import { address, queryOf, request } from "./api.js";
import { failure, fill, h } from "./dom.js";

/**
 * A link cannot send the token, so then the page fetches the file itself.
 * @param {{url: string, name: string, needsToken: boolean}} file
 * @param {string} text
 * @param {string} className
 */
export function downloadLink({ url, name, needsToken }, text, className) {
  const anchor = h("a", { className, href: url, download: name }, text);
  const save = async () => {
    anchor.textContent = "Downloading…";
    const href = URL.createObjectURL(await (await request(url)).blob());
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  anchor.addEventListener("click", (event) => {
    if (!needsToken) return;
    event.preventDefault();
    save()
      .catch((error) => anchor.after(failure(error)))
      .finally(() => fill(anchor, text));
  });
  return anchor;
}

/**
 * @param {{collection: string, version: number, needsToken: boolean}} source
 * @param {string} prefix A folder, or nothing for the whole version.
 * @param {string} format
 * @param {string} className
 */
export function archiveLink({ collection, version, needsToken }, prefix, format, className) {
  const url = address(collection, `/versions/${version}/archive${queryOf({ prefix, format })}`);
  const stem = [collection, version, ...prefix.split("/").filter(Boolean).slice(-1)].join("-");
  const link = downloadLink({ url, name: `${stem}.${format}`, needsToken }, format, className);
  link.ariaLabel = `Save ${prefix || "this version"} as ${format}`;
  return link;
}
