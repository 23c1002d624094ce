// The pieces that several views share.
import { fill, html } from "./dom.js";
import { visible } from "./format.js";

/** @import { Child } from "./dom.js" */

/**
 * @param {string} level
 * @returns {HTMLElement}
 */
export function severity(level) {
  return html("span", { class: "severity", "data-severity": level }, level);
}

/**
 * Says why there is nothing to see, and what to do about it.
 * @param {string} title
 * @param {...Child} advice
 * @returns {HTMLElement}
 */
export function empty(title, ...advice) {
  return html("div", { class: "empty" }, html("h3", {}, title), html("p", {}, ...advice));
}

/**
 * @param {"warning" | "error"} tone
 * @param {string} text
 * @returns {HTMLElement}
 */
export function note(tone, text) {
  return html("p", { class: `note ${tone}` }, text);
}

/**
 * @param {string} title
 * @param {...Child} body
 * @returns {HTMLElement}
 */
export function card(title, ...body) {
  return html("section", { class: "card" }, html("h3", {}, title), ...body);
}

/**
 * Labelled values, of which the empty ones are left out.
 * @param {string} style
 * @param {[string, Child][]} entries
 * @returns {HTMLElement}
 */
export function facts(style, entries) {
  const shown = entries.filter(([, value]) => value);
  return html(
    "dl",
    { class: style },
    ...shown.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
  );
}

/** @typedef {{ title: string, style?: "number" | "code" | "prose" }} Column */

/**
 * @param {Column[]} columns
 * @param {Child[][]} rows
 * @returns {HTMLElement}
 */
export function table(columns, rows) {
  const head = html("tr", {}, ...columns.map((c) => html("th", { scope: "col", class: c.style }, c.title)));
  const body = rows.map((row) =>
    html("tr", {}, ...row.map((cell, i) => html("td", { class: columns[i].style }, cell))),
  );
  return html("div", { class: "table" }, html("table", {}, html("thead", {}, head), html("tbody", {}, ...body)));
}

/**
 * The address of an account's page.
 * @param {string} name
 * @returns {string}
 */
export function nodeLink(name) {
  return `#/account?${new URLSearchParams({ name })}`;
}

/**
 * @param {string} name
 * @returns {HTMLElement}
 */
export function linkToAccount(name) {
  return html("a", { href: nodeLink(name) }, visible(name));
}

/**
 * @param {string} text
 * @param {string} [title]
 * @returns {HTMLElement}
 */
export function tag(text, title) {
  return html("span", { class: "tag", title }, visible(text));
}

/**
 * A button that copies an address.
 * @param {string} link
 * @returns {HTMLElement}
 */
export function copyLink(link) {
  const button = html("a", { class: "button", href: link }, navigator.clipboard ? "Copy link" : "Link");
  button.addEventListener("click", async (event) => {
    if (!navigator.clipboard) return; // It needs HTTPS or loopback; elsewhere this is a plain link.
    event.preventDefault();
    await navigator.clipboard.writeText(link);
    fill(button, "Copied");
  });
  return button;
}

/**
 * A place for the outcome of requests, which is empty while they succeed.
 * @returns {{ element: HTMLElement, report: (trouble: string) => void }}
 */
export function troubleSpot() {
  const element = html("div", { role: "alert" });
  return {
    element,
    report(trouble) {
      if (element.textContent !== trouble) fill(element, trouble && note("error", trouble));
    },
  };
}
