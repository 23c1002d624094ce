// A list of cases that keeps itself current, a page at a time. The case that gained an alert last comes first.
import { get, poll, successor } from "../api.js";
import { fill, html, refill } from "../dom.js";
import { count, money, plural, recent, short } from "../format.js";
import { empty, note, severity, troubleSpot } from "../parts.js";
import { statusBadge } from "./verdict.js";

/** @import { Child } from "../dom.js" */
/** @import { CasePage, CaseSummary, Freshness } from "../shapes.js" */

/**
 * @param {HTMLElement} host
 * @param {string} filter A query, as the address has it: without a status it means the open cases.
 * @param {(page: CasePage) => void} onPage
 * @param {AbortSignal} signal
 * @returns {void}
 */
export function caseList(host, filter, onPage, signal) {
  const [rows, above, below] = [html("ol"), html("div"), html("div")];
  const trouble = troubleSpot();
  const [newer, older] = ["Newer", "Older"].map((label) => html("button", { type: "button" }, label));
  const pager = html("p", { class: "pager", hidden: true }, newer, older);
  fill(host, trouble.element, above, rows, below, pager);

  const query = new URLSearchParams(filter);
  query.set("status", query.get("status")?.replace("all", "") ?? "open");
  const nextPoll = successor(signal);
  /** @type {number[]} The value of before for each page that has been turned to. */
  const turned = [];
  let next = 0;

  const follow = () => {
    const life = nextPoll();
    const counting = query.has("account") && turned.length === 0;
    const path = `cases?${query}&before=${turned.at(-1) ?? 0}&count=${counting}`;
    const refresh = async () => {
      const page = /** @type {CasePage} */ (await get(path, life));
      next = page.next;
      [newer.disabled, older.disabled, pager.hidden] = [!turned.length, !next, !turned.length && !next];
      refill(above, ...caveats(page.index));
      showRows(rows, page.items, filter);
      refill(below, page.items.length === 0 && page.index.current && nothing(query));
      onPage(page);
    };
    poll(life, 1000, refresh, trouble.report);
    host.scrollTop = 0;
  };
  newer.addEventListener("click", () => (turned.pop(), follow()));
  older.addEventListener("click", () => (turned.push(next), follow()));
  follow();
}

/**
 * What an answer about cases may lack.
 * @param {Freshness} index
 * @returns {Child[]}
 */
export function caveats({ current, percent, warnings }) {
  const reading = !current && percent < 100 && `Reading the alert stream: ${percent}%. Later alerts are not in yet.`;
  return [reading, ...warnings].map((text) => text && note("warning", text));
}

/**
 * Changes only the rows that have changed, so that the focus stays where it is.
 * @param {HTMLElement} rows
 * @param {CaseSummary[]} items
 * @param {string} filter
 * @returns {void}
 */
function showRows(rows, items, filter) {
  const shown = new Map([...rows.querySelectorAll("li")].map((li) => [li.dataset.state, li]));
  const wanted = items.map((item) => {
    const state = `${item.last_alert} ${item.standing}`;
    return shown.get(state) ?? html("li", { "data-state": state, class: shown.size > 0 && "fresh" }, row(item, filter));
  });
  for (const li of shown.values()) if (!wanted.includes(li)) li.remove();
  wanted.forEach((li, i) => rows.children[i] === li || rows.insertBefore(li, rows.children[i] ?? null));
}

/**
 * @param {CaseSummary} item
 * @returns {string} Its busiest account, which is how people will speak of it.
 */
export function titleOf({ accounts, account_count: all }) {
  if (all === 0) return "No listed accounts";
  return all === 1 ? short(accounts[0]) : `${short(accounts[0])} +${count(all - 1)}`;
}

/**
 * @param {CaseSummary} item
 * @param {string} filter
 * @returns {HTMLElement}
 */
function row(item, filter) {
  return html(
    "a",
    { href: `#/cases/${item.id}${filter && `?${filter}`}`, "data-id": item.id, class: "case-row" },
    html(
      "span",
      { class: "headline" },
      html("strong", {}, titleOf(item)),
      severity(item.severity),
      html("span", { class: "sum" }, money(item.money.slice(0, 1)), item.money.length > 1 && " + …"),
    ),
    html("span", { class: "fired", title: item.rules.join(", ") }, item.rules.join(", ")),
    html("span", { class: "extent" }, `${plural(item.alert_count, "alert")} · ${recent(item.end)}`),
    item.status !== "open" && html("span", { class: "headline" }, ...statusBadge(item)),
  );
}

/**
 * @param {URLSearchParams} query
 * @returns {HTMLElement}
 */
function nothing(query) {
  if (query.has("account")) return empty("No cases", "No alert in the stream lists an edge of this account.");
  if (query.size === 1 && query.get("status") === "open") {
    return empty("No open cases", "They appear here as alerts are raised. Status shows whether edges are arriving.");
  }
  return empty("No cases match", "New ones that do will appear here.");
}
