// The slider over a collection's versions. It fetches only the one that it rests on.

import { versionNear } from "./api.js";
import { counted, failure, fill, h } from "./dom.js";
import { caption } from "./names.js";
import { currentRoute, link } from "./routes.js";

/** @param {import("./main.js").Context} context @param {import("./api.js").Version} shown @param {string | undefined} path */
export async function timeline({ collection }, shown, path) {
  const [name, last] = [collection.name, Math.max(collection.latest ?? 1, shown.version)];
  const hasGaps = collection.versions !== collection.latest;
  const first = hasGaps ? ((await versionNear(name, 1, false))?.version ?? 1) : 1;
  const text = h("p", { id: "caption" }, ...caption(shown));
  const slider = h("input", {
    type: "range",
    id: "timeline",
    min: String(first),
    max: String(last),
    ariaLabel: "Version",
    ariaValueText: `version ${shown.version}`,
  });
  slider.valueAsNumber = shown.version;
  /** A removed number gives way to the next version in the direction of the move. */
  const resting = () =>
    versionNear(name, slider.valueAsNumber, slider.valueAsNumber < shown.version);
  const complain = (/** @type {unknown} */ error) => fill(text, failure(error).textContent);

  let timer = 0;
  slider.addEventListener("input", () => {
    const position = slider.value;
    slider.ariaValueText = `version ${position}`;
    fill(text, h("strong", {}, `Version ${position}`));
    clearTimeout(timer);
    timer = setTimeout(async () => {
      const found = await resting().catch(complain);
      if (found && slider.value === position) fill(text, ...caption(found));
    }, 60);
  });
  /** @param {number} steps */
  const move = async (steps) => {
    clearTimeout(timer);
    slider.valueAsNumber += steps;
    const v = hasGaps ? (await resting().catch(complain))?.version : slider.valueAsNumber;
    const { top, mode } = currentRoute().parameters;
    if (v) location.hash = link(name, "browse", { v, path, top, mode });
  };
  slider.addEventListener("change", () => move(0));
  const onKey = (/** @type {KeyboardEvent} */ event) => {
    const isTyping = event.target instanceof HTMLInputElement && event.target !== slider;
    if (!isTyping && !event.metaKey && (event.key === "[" || event.key === "]"))
      move(event.key === "[" ? -1 : 1);
  };
  /** @param {string} id @param {string} label @param {string} key @param {string} sign @param {number} steps */
  const button = (id, label, key, sign, steps) =>
    h(
      "button",
      { id, ariaLabel: label, title: `${label}: ${key}`, onclick: () => move(steps) },
      sign,
    );
  const element = h(
    "section",
    { className: "timeline", ariaLabel: "Versions" },
    button("older", "Older version", "[", "‹", -1),
    slider,
    button("newer", "Newer version", "]", "›", 1),
    text,
    shown.version > first &&
      h(
        "a",
        { href: link(name, "compare", { to: shown.version }) },
        counted(shown.changes, "change"),
      ),
  );
  // The keys stay with this view until the next has taken its place, so that none is lost.
  document.onkeydown = (event) => (element.isConnected ? onKey(event) : undefined);
  return element;
}
