// Saves files: what a route gives, or a case as one page.
import { fetchFile } from "../api.js";
import { html } from "../dom.js";
import { moment } from "../format.js";

const reportStyles = ["base", "views", "cases", "drawings", "report"];

/**
 * @param {Blob} content
 * @param {string} name
 * @returns {void}
 */
function save(content, name) {
  const href = URL.createObjectURL(content);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Saves what a route answers. Unlike a plain link, it can say why that failed.
 * @param {string} path
 * @param {string} name
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export async function download(path, name, signal) {
  save(await (await fetchFile(`api/v1/${path}`, { signal })).blob(), name);
}

/**
 * Saves a case as a page that has no script and loads nothing. The browser serialises the elements, so names stay text.
 * @param {HTMLElement} article
 * @param {string} name
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export async function saveReport(article, name, signal) {
  const sheets = await Promise.all(
    reportStyles.map(async (sheet) => (await fetchFile(`styles/${sheet}.css`, { signal })).text()),
  );
  const copy = /** @type {HTMLElement} */ (article.cloneNode(true));
  for (const control of copy.querySelectorAll(".actions, .verdict, .read-only, [role=alert]")) control.remove();
  for (const link of copy.querySelectorAll("[href]")) link.removeAttribute("href");
  for (const details of copy.querySelectorAll("details")) details.open = true;
  for (const marked of copy.querySelectorAll(".lit, .picked, .faded"))
    marked.classList.remove("lit", "picked", "faded");
  const head = html(
    "head",
    {},
    html("meta", { charset: "utf-8" }),
    html("meta", { "http-equiv": "Content-Security-Policy", content: "default-src 'none'; style-src 'unsafe-inline'" }),
    html("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    html("title", {}, name),
    html("style", {}, sheets.join("\n")),
  );
  const masthead = html(
    "p",
    { class: "masthead" },
    `Weir case report · exported ${moment(new Date().toISOString())} UTC`,
  );
  const page = html("html", { lang: "en" }, head, html("body", {}, masthead, copy));
  save(new Blob([`<!doctype html>\n${page.outerHTML}\n`], { type: "text/html" }), `${name}.html`);
}
