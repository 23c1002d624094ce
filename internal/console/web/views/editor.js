// A text area for a rule file, with line numbers, that underlines problems where they are.
import { fill, html } from "../dom.js";

/** @import { Problem } from "../api.js" */

/** @typedef {Problem & { tone: "error" | "warning" }} Finding */

/**
 * @typedef {object} Editor
 * @property {HTMLElement} element
 * @property {HTMLTextAreaElement} input
 * @property {(findings: Finding[]) => void} mark
 */

/**
 * @param {string} text
 * @returns {Editor}
 */
export function editor(text) {
  // A text area cannot style its content, so a copy behind it carries the numbers and the marks.
  const copy = html("div", { class: "copy", "aria-hidden": "true" });
  const input = html("textarea", { spellcheck: "false", autocapitalize: "off", "aria-label": "Draft rule file" }, text);
  const messages = html("div", { class: "findings", role: "status" });

  /** @type {(findings: Finding[]) => void} */
  const underline = (findings) =>
    fill(
      copy,
      ...input.value.split("\n").map((line, i) =>
        copyLine(
          line,
          findings.find((f) => f.line === i + 1),
        ),
      ),
    );

  input.addEventListener("input", () => underline([]));
  underline([]);
  return {
    element: html("div", {}, html("div", { class: "editor" }, copy, input), messages),
    input,
    mark(findings) {
      underline(findings);
      fill(messages, ...findings.map((finding) => message(finding, input)));
    },
  };
}

/**
 * @param {string} line
 * @param {Finding | undefined} finding
 * @returns {HTMLElement}
 */
function copyLine(line, finding) {
  if (!finding) return html("div", {}, line || " ");
  const start = offsetOf(line, finding.column);
  const word = /^(\w+|.)/u.exec(line.slice(start))?.[0] ?? " ";
  return html(
    "div",
    { class: finding.tone },
    line.slice(0, start),
    html("mark", {}, word),
    line.slice(start + word.length),
  );
}

/**
 * Columns count characters from 1, and strings count UTF-16 units from 0.
 * @param {string} line
 * @param {number} column
 * @returns {number}
 */
function offsetOf(line, column) {
  return [...line].slice(0, Math.max(0, column - 1)).join("").length;
}

/**
 * A message that puts the cursor at its cause when it is pressed.
 * @param {Finding} finding
 * @param {HTMLTextAreaElement} input
 * @returns {HTMLElement}
 */
function message(finding, input) {
  const button = html(
    "button",
    { type: "button", class: `note ${finding.tone}` },
    finding.line > 0 && html("strong", {}, `Line ${finding.line}: `),
    finding.message,
    finding.hint && html("small", {}, finding.hint),
  );
  button.addEventListener("click", () => {
    const lines = input.value.split("\n").slice(0, finding.line);
    const column = offsetOf(lines.pop() ?? "", finding.column);
    const offset = lines.reduce((sum, line) => sum + line.length + 1, column);
    input.focus();
    input.setSelectionRange(offset, offset);
  });
  return button;
}
