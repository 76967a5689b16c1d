// A version's timeline and file tree, around the viewer.

import { h, notice } from "./dom.js";
import { named } from "./names.js";
import { timeline } from "./timeline.js";
import { Tree } from "./tree.js";
import { versions } from "./versions.js";
import { viewer } from "./viewer.js";

/** @param {import("./main.js").Context} context */
export async function browse(context) {
  const version = await named(context, "v", "latest");
  if (version instanceof HTMLElement) {
    const list = await versions({ ...context, parameters: {} });
    list.prepend(version);
    return list;
  }
  const tree = new Tree(context.collection, version, context.access.reads_need_token);
  const entry = await tree.entry(context.parameters.path);
  const path = context.parameters.path ?? entry?.path;
  const missing =
    path === undefined ? "This version is empty." : `Version ${version.version} has no ${path}.`;
  const parts = await Promise.all([
    timeline(context, version, path),
    tree.element(entry),
    entry ? viewer(context, version.version, entry) : notice(missing),
  ]);
  context.signal.throwIfAborted();
  return h("div", { className: "browse" }, ...parts);
}
