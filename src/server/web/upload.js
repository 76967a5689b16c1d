// Entering a token, and adding a version.

import { address, authorization, encodePath, problem, queryOf, token } from "./api.js";
import { failure, fill, form, h, labelled, notice } from "./dom.js";
import { link } from "./routes.js";

/** @param {import("./api.js").Access} access @param {() => void} onChange */
export function tokenForm(access, onChange) {
  const field = h("input", {
    type: "password",
    id: "token",
    autocomplete: "off",
    autofocus: true,
    required: true,
    pattern: " *[!-~]+ *",
  });
  const use = (/** @type {string} */ value) => {
    token.set(value);
    onChange();
  };
  const isAccepted = access.may_write || (access.reads_need_token && access.may_read);
  const need = access.may_read
    ? "Uploading needs the server's write token."
    : "This server needs a token.";
  const accepted = access.may_write
    ? "This token can read and write."
    : "This token can read, but not write.";
  return h(
    "div",
    { className: "page" },
    h("h1", {}, "Token"),
    !token.get()
      ? notice(need)
      : isAccepted
        ? notice(accepted)
        : failure("The server does not accept this token."),
    form(
      "row",
      () => use(field.value.trim()),
      labelled("Token", field),
      h("button", { className: "primary" }, "Use"),
      token.get() !== "" && h("button", { type: "button", onclick: () => use("") }, "Forget"),
    ),
    h("p", { className: "dim" }, "It is kept in this tab only."),
  );
}

/** Whether an answer shows that nothing was stored. A gateway's timeout does not. @param {number} status @param {string} type */
function isRefusal(status, type) {
  if ([408, 499, 502, 504].includes(status) || status < 400) return false;
  return status < 500 || type === "application/problem+json";
}

/**
 * Only XMLHttpRequest tells of an upload's progress.
 * @param {string} method @param {string} url @param {File} file @param {(share: number) => void} onProgress
 * @returns {Promise<{version: number, skipped: string[]}>}
 */
function send(method, url, file, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, url);
    for (const [name, value] of Object.entries({
      ...authorization(),
      "Content-Type": "application/octet-stream",
    }))
      request.setRequestHeader(name, value);
    request.upload.onprogress = (event) => onProgress(event.loaded / Math.max(1, event.total));
    request.onload = () => {
      const [status, type] = [request.status, request.getResponseHeader("Content-Type") ?? ""];
      if (status < 300 && type === "application/json") resolve(JSON.parse(request.responseText));
      else if (isRefusal(status, type)) reject(problem(request.responseText, status));
      else
        reject(
          new Error(
            `A gateway answered ${status}, so the upload may have been stored. Look at the versions before you try again.`,
          ),
        );
    };
    request.onerror = () =>
      reject(new Error("The connection broke. Look at the versions before you try again."));
    request.send(file);
  });
}

/** @param {string} name @param {import("./api.js").Access} access */
export function upload(name, access) {
  if (!access.takes_writes) return notice("This server is read-only.");
  const [collection, path, label, message] = [
    h("input", { value: name, required: true }),
    h("input", { required: true }),
    h("input"),
    h("input"),
  ];
  const [file, isTar] = [
    h("input", { type: "file", required: true }),
    h("input", { type: "checkbox" }),
  ];
  const [button, status] = [
    h("button", { className: "primary" }, "Upload"),
    h("div", { role: "status" }),
  ];
  isTar.onchange = () => {
    path.disabled = isTar.checked;
  };
  file.onchange = () => {
    path.value = file.files?.[0]?.name ?? "";
    path.disabled = isTar.checked = /\.(tar(\.(gz|bz2|zst|xz))?|tgz)$/.test(path.value);
  };

  async function submit() {
    const [chosen, target, where] = [
      file.files?.[0],
      collection.value,
      isTar.checked ? undefined : path.value,
    ];
    if (!chosen) return;
    // A browser would resolve these before sending, and write somewhere else.
    if ([target, ...(where?.split("/") ?? [])].some((part) => ["", ".", ".."].includes(part)))
      throw new Error("No part of a name may be empty, . or ..");
    const [progress, phase] = [
      h("progress", { value: 0, ariaLabel: "Upload" }),
      h("span", {}, "Sending…"),
    ];
    fill(status, h("p", { className: "row" }, progress, phase));
    const url =
      address(target, where ? `/documents/${encodePath(where)}` : "/versions") +
      queryOf({ label: label.value, message: message.value });
    const { version, skipped } = await send(where ? "PUT" : "POST", url, chosen, (share) => {
      progress.value = share;
      fill(phase, share < 1 ? `${Math.floor(100 * share)}%` : "Compressing…");
    });
    progress.value = 1;
    fill(
      phase,
      "Stored as ",
      h("a", { href: link(target, "browse", { v: version, path: where }) }, `version ${version}`),
      ".",
    );
    status.append(...skipped.map((what) => notice(`Left out ${what}`)));
  }
  const start = async () => {
    button.disabled = true;
    await submit().catch((error) => fill(status, failure(error)));
    button.disabled = false;
  };
  const fields = [
    labelled("Collection", collection),
    labelled("File", file),
    labelled("It is a tar of the whole version", isTar),
    labelled("Path", path),
    labelled("Label", label),
    labelled("Message", message),
  ];
  return h(
    "div",
    { className: "page" },
    h("h1", {}, "Add a version"),
    form("column", start, ...fields, button),
    status,
  );
}
