// The differences between two versions, file by file.

import { address, json, queryOf, versionNear } from "./api.js";
import { counted, fill, form, h, labelled, loadInto, notice, paged, size } from "./dom.js";
import { caption, named, versionField } from "./names.js";
import { patch } from "./patch.js";
import { link } from "./routes.js";

/** @typedef {{path: string, from_length: number | null, to_length: number | null, added?: number, removed?: number}} Change */

const PAGE = 100;
const OPEN_AT_FIRST = 5;

/** @param {import("./main.js").Context} context @param {number} from @param {number} to */
function files({ collection: { name }, parameters, signal }, from, to) {
  const [status, list] = [h("p", { role: "status" }), h("div")];
  /** @param {Change} change */
  const file = ({ path, from_length: before, to_length: after, added, removed }) => {
    const what =
      before === null ? "added" : after === null ? "removed" : `${size(before)} → ${size(after)}`;
    const body = h("div", { className: "patch" });
    const element = h(
      "details",
      { className: "panel", open: list.childElementCount < OPEN_AT_FIRST },
      h(
        "summary",
        {},
        path,
        added !== undefined && h("span", { className: "stat" }, `+${added} −${removed}`),
        h("span", { className: "dim" }, what),
        h("a", { href: link(name, "browse", { v: after === null ? from : to, path }) }, "open"),
      ),
      body,
    );
    const url = address(name, `/diff${queryOf({ from, to, path })}`);
    const load = () => loadInto(body, () => patch(url, parameters.layout === "split"));
    element.addEventListener("toggle", load, { once: true });
    return element;
  };
  /** @param {string | undefined} cursor */
  const addPage = async (cursor) => {
    const question = { from, to, path: parameters.path, stat: true, limit: PAGE, cursor };
    const page = await json(address(name, "/changes"), question, signal);
    for (const change of page.changes) list.append(file(change));
    const count = counted(list.childElementCount, "file");
    if (page.changes.length)
      fill(status, `${page.next_cursor ? "More than " : ""}${count} changed.`);
    else status.replaceWith(notice(`Versions ${from} and ${to} hold the same documents.`));
    return page.next_cursor;
  };
  return [status, list, paged(addPage)];
}

/** @param {import("./main.js").Context} context */
export async function compare(context) {
  const { collection, parameters } = context;
  const to = await named(context, "to", "latest");
  const from = parameters.from
    ? await named(context, "from", "latest")
    : to instanceof HTMLElement
      ? undefined
      : ((await versionNear(collection.name, to.version - 1, true)) ?? to);
  const [fromField, toField] = Object.entries({ from, to }).map(([key, found]) => {
    const number = found instanceof HTMLElement ? undefined : found?.version.toString();
    return versionField(collection.name, key, parameters[key] || number, "date or label");
  });
  const paths = h("input", { id: "path", value: parameters.path ?? "", placeholder: "all" });
  const submit = () => {
    const [from, to] = [fromField, toField].map((field) => field.value.trim());
    location.hash = link(collection.name, "compare", {
      ...parameters,
      from,
      to,
      path: paths.value,
    });
  };
  const layouts = Object.entries({ unified: undefined, "side by side": "split" }).map(
    ([name, layout]) => {
      const href = link(collection.name, "compare", { ...parameters, layout });
      return h("a", { href, ariaCurrent: layout === parameters.layout ? "page" : null }, name);
    },
  );
  const ends = [from, to].map((end) =>
    !end || end instanceof HTMLElement ? end : h("p", { className: "end" }, ...caption(end)),
  );
  const areFound = from && !(from instanceof HTMLElement) && !(to instanceof HTMLElement);
  return h(
    "div",
    { className: parameters.layout === "split" ? "page wide" : "page" },
    form(
      "row",
      submit,
      labelled("From version", fromField),
      labelled("To version", toField),
      labelled("Path", paths),
      h("button", { className: "primary", id: "compare" }, "Compare"),
      h("nav", { ariaLabel: "Layout" }, ...layouts),
    ),
    ...ends,
    ...(areFound ? files(context, from.version, to.version) : []),
  );
}
