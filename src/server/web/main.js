// Chooses the view for the address, and shows it once it is ready.

import { address, json } from "./api.js";
import { browse } from "./browse.js";
import { compare } from "./compare.js";
import { failure, fill, h, notice } from "./dom.js";
import { home } from "./home.js";
import { enterRoute, link } from "./routes.js";
import { search } from "./search.js";
import { tokenForm, upload } from "./upload.js";
import { versions } from "./versions.js";

/**
 * @typedef {object} Context
 * @property {import("./api.js").Collection} collection It has at least one version.
 * @property {string} view
 * @property {import("./routes.js").Route["parameters"]} parameters
 * @property {import("./api.js").Access} access
 * @property {AbortSignal} signal Aborted when the view is left.
 */

/** @type {Map<string, (context: Context) => Promise<HTMLElement>>} */
const VIEWS = new Map([
  ["browse", browse],
  ["versions", versions],
  ["search", search],
  ["compare", compare],
]);

const [top, busy, main] = ["top", "busy", "view"].map(
  (id) => /** @type {HTMLElement} */ (document.getElementById(id)),
);
let showing = new AbortController();

/** @param {import("./routes.js").Route} route @param {import("./api.js").Access | undefined} access */
function navigation({ collection, view, parameters }, access) {
  /** @param {string} name @param {string} href */
  const tab = (name, href) =>
    h(
      "a",
      { href, id: `tab-${name}`, ariaCurrent: name.toLowerCase() === view ? "page" : null },
      name,
    );
  const [v, path] = [parameters.v, parameters.path?.endsWith("/") ? undefined : parameters.path];
  const tabs = collection
    ? [
        tab("Browse", link(collection, "browse", { v, path })),
        tab("Versions", link(collection, "versions")),
        tab("Search", link(collection, "search")),
        tab("Compare", link(collection, "compare", { to: v })),
      ]
    : [];
  if (access?.takes_writes) tabs.push(tab("Upload", link(collection, "upload")));
  if (access?.takes_writes || access?.reads_need_token)
    tabs.push(tab("Token", link(collection, "token")));
  return [
    h("a", { href: "#/", className: "brand" }, "gcis"),
    collection && h("strong", {}, collection),
    h("nav", {}, ...tabs),
  ];
}

/** @param {import("./routes.js").Route} route @param {import("./api.js").Access} access @param {AbortSignal} signal */
async function content({ collection: name, view, parameters }, access, signal) {
  if (
    !access.may_read ||
    view === "token" ||
    (view === "upload" && access.takes_writes && !access.may_write)
  )
    return tokenForm(access, show);
  if (view === "upload") return upload(name, access);
  if (!name) return home();
  const render = VIEWS.get(view || "browse");
  if (!render) throw new Error("There is no such page.");
  const collection = await json(address(name, ""));
  return collection.versions
    ? render({ collection, view: view || "browse", parameters, access, signal })
    : notice("This collection has no versions.");
}

async function show() {
  showing.abort();
  showing = new AbortController();
  const { signal } = showing;
  busy.hidden = false;
  /** @type {import("./routes.js").Route} */
  let route = { collection: "", view: "", parameters: {} };
  let access;
  let element;
  try {
    route = enterRoute();
    access = await json("v1/access");
    element = await content(route, access, signal);
  } catch (error) {
    element = h(
      "div",
      { className: "page" },
      failure(error),
      h("button", { onclick: show }, "Try again"),
    );
  }
  if (signal.aborted) return;
  const focused = document.activeElement?.id ?? "";
  fill(top, ...navigation(route, access));
  fill(main, element);
  busy.hidden = true;
  document.title = [currentPath(route), route.collection, "gcis"].filter(Boolean).join(" · ");
  (document.getElementById(focused) ?? element.querySelector("input[autofocus]") ?? main).focus({
    preventScroll: true,
  });
}

/** @param {import("./routes.js").Route} route */
function currentPath(route) {
  return route.view === "browse" ? route.parameters.path : route.view;
}

addEventListener("hashchange", show);
show();
