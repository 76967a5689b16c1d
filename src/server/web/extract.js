// extract(l, r): its bytes, its permanent link, and the curl command.

import { bytesOf, request } from "./api.js";
import { counted, failure, fill, form, h, labelled, loadInto } from "./dom.js";
import { visible } from "./text.js";

/** @typedef {{l: number, r: number}} Range */

const PREVIEW = 4096;

const UNITS = { bytes: "bytes", chars: "characters", utf16: "UTF-16 units" };

/** @param {string} label @param {string} value */
function copyable(label, value) {
  const field = h("input", { readOnly: true, value, onfocus: () => field.select() });
  const button = h("button", { ariaLabel: `Copy: ${label}` }, "Copy");
  button.addEventListener("click", async () => {
    field.select();
    // There is no clipboard without HTTPS; the text is then selected for copying by hand.
    await navigator.clipboard?.writeText(value).then(
      () => fill(button, "Copied"),
      () => {},
    );
  });
  return h("div", { className: "row copy" }, labelled(label, field), button);
}

/**
 * @param {{url: string, length: number, needsToken: boolean, pageLink: (range: Range) => string}} source
 * @param {Range | undefined} initial
 * @param {(range: Range) => void} onTyped
 */
export function extractPanel({ url, length, needsToken, pageLink }, initial, onTyped) {
  const [first, last] = ["l", "r"].map((id) =>
    h("input", { type: "number", id, min: "0", max: String(length - 1), required: true }),
  );
  const options = Object.entries(UNITS).map(([value, name]) => h("option", { value }, name));
  const unit = h("select", { id: "unit" }, ...options);
  const [result, summary] = [
    h("div", { className: "result" }),
    h("span", { className: "dim" }, "Select some text, or give its positions."),
  ];

  /** @param {Range} range */
  function show({ l, r }) {
    [first.value, last.value, unit.value] = [String(l), String(r), "bytes"];
    fill(
      summary,
      counted(r - l + 1, "byte"),
      r - l >= PREVIEW && `, of which the first ${PREVIEW} are shown`,
    );
    const permanent = new URL(`${url}?l=${l}&r=${r}`, location.href).href.replaceAll("'", "%27");
    loadInto(result, async () => {
      const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(
        await bytesOf(await request(permanent, { range: `0-${PREVIEW - 1}` })),
      );
      const links = [
        copyable("Link", permanent),
        copyable(
          "curl",
          `curl ${needsToken ? '-H "Authorization: Bearer $GCIS_READ_TOKEN" ' : ""}'${permanent}'`,
        ),
        copyable("This page", new URL(pageLink({ l, r }), location.href).href),
      ];
      return [
        h("pre", { id: "extract", tabIndex: 0 }, text.split("\n").map(visible).join("\n")),
        h("div", {}, ...links),
      ];
    });
  }
  /** The bytes of a range of characters. @param {Range} range @returns {Promise<Range>} */
  async function inBytes({ l, r }) {
    const { headers } = await request(`${url}?${unit.value}=${l}-${r}&locate=true`, {
      range: "0-0",
    });
    const start = Number(headers.get("gcis-offset"));
    return { l: start, r: start + Number(headers.get("content-range")?.split("/")[1]) - 1 };
  }
  const submit = () => {
    const range = { l: first.valueAsNumber, r: last.valueAsNumber };
    if (range.l > range.r) fill(result, failure("r must not be below l."));
    else if (unit.value === "bytes") onTyped(range);
    else inBytes(range).then(onTyped, (error) => fill(result, failure(error)));
  };
  if (initial) show(initial);
  const fields = form(
    "row",
    submit,
    labelled("l", first),
    labelled("r", last),
    labelled("in", unit),
    h("button", { id: "show" }, "Extract"),
    summary,
  );
  return {
    element: h("section", { className: "extract", ariaLabel: "Extract" }, fields, result),
    show,
  };
}
