// The versions, newest first: all of them, or those that changed a file or a folder.

import { json, versionsAddress } from "./api.js";
import { counted, form, h, labelled, notice, paged } from "./dom.js";
import { dateOf, named, shortLabel, versionField } from "./names.js";
import { link } from "./routes.js";

const PAGE = 100;

/** @param {string} collection @param {string | undefined} path @param {import("./api.js").Version} version */
function row(collection, path, { version, label, message, time, changes }) {
  const file = path?.endsWith("/") ? undefined : path;
  return h(
    "li",
    {},
    h(
      "a",
      { href: link(collection, "browse", { v: version, path: file }), className: "open" },
      `${version}`,
    ),
    h("span", { className: "dim", title: "UTC" }, dateOf(time)),
    h("code", { title: label ?? "" }, label !== null && shortLabel(label)),
    h("span", { className: "subject", title: message }, message),
    h(
      "a",
      { href: link(collection, "compare", { to: version, path }) },
      path ? "changes" : counted(changes, "change"),
    ),
  );
}

/** @param {import("./main.js").Context} context */
export async function versions(context) {
  const { collection, parameters } = context;
  const { path } = parameters;
  const field = versionField(collection.name, "jump", parameters.v, "date or label");
  const paths = h("input", { id: "path", value: path ?? "", placeholder: "file or folder/" });
  const submit = () => {
    location.hash = link(collection.name, "versions", { v: field.value.trim(), path: paths.value });
  };
  const [start, list] = [await named(context, "v", "latest"), h("ul", { className: "versions" })];
  /** @param {import("./api.js").Version} first @param {string | undefined} cursor */
  const addPage = async (first, cursor) => {
    const question = { from: first.version, path, reverse: true, brief: true, limit: PAGE, cursor };
    const page = await json(versionsAddress(collection.name), question, context.signal);
    for (const version of page.versions) list.append(row(collection.name, path, version));
    if (!list.firstChild)
      list.after(notice(`Nothing changed ${path} up to version ${first.version}.`));
    return page.next_cursor;
  };
  return h(
    "div",
    { className: "page" },
    h("h1", {}, path ? `History of ${path}` : counted(collection.versions, "version")),
    form(
      "row",
      submit,
      labelled("Jump to", field),
      labelled("Path", paths),
      h("button", { className: "primary", id: "go" }, "Go"),
    ),
    list,
    start instanceof HTMLElement ? start : paged((cursor) => addPage(start, cursor)),
  );
}
