// The alerts: filters and a live list beside the chosen alert.
import { attempt, get } from "../api.js";
import { fill, html } from "../dom.js";
import { empty } from "../parts.js";
import { describeAlert } from "./alert.js";
import { feed } from "./feed.js";
import { filterForm } from "./filters.js";

/** @import { Alert, Summary } from "../api.js" */
/** @import { Route, View } from "../main.js" */

/**
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function alertsView(signal) {
  const filters = filterForm(signal);
  const list = html("div", { class: "feed" });
  const detail = html("div", { class: "detail" });
  const nextList = successor(signal);
  const nextDetail = successor(signal);
  /** @type {string | undefined} */
  let listed;
  let chosen = "";

  /** @type {(id: string, seq: string) => void} */
  const choose = (id, seq) => {
    chosen = id;
    markChosen(list, id);
    showAlert(detail, id, seq, nextDetail());
  };

  /** @type {(newest: Summary | undefined) => void} */
  const onChange = (newest) => {
    if (!chosen && newest) choose(newest.id, String(newest.seq));
    markChosen(list, chosen);
  };

  /** @type {(route: Route) => void} */
  const navigate = ({ id, query }) => {
    const filter = filters.show(query);
    if (filter === listed && !id && chosen) return;
    if (filter !== listed) {
      [listed, chosen] = [filter, ""];
      nextDetail();
      fill(detail, empty("No alert to show", "An alert is drawn here as a graph and as a timeline."));
      feed(list, filter, onChange, nextList());
    }
    if (id) choose(id, query.get("seq") ?? "0");
  };

  document.addEventListener("keydown", (event) => onKey(event, list, filters.focus), { signal });
  const side = html("section", { class: "side", "aria-label": "Alerts" }, filters.element, list);
  return { element: html("div", { class: "split" }, side, detail), navigate };
}

/**
 * Hands out signals, each of which ends the one before it.
 * @param {AbortSignal} parent
 * @returns {() => AbortSignal}
 */
function successor(parent) {
  let life = new AbortController();
  return () => {
    life.abort();
    life = new AbortController();
    return AbortSignal.any([parent, life.signal]);
  };
}

/**
 * @param {HTMLElement} detail
 * @param {string} id
 * @param {string} seq
 * @param {AbortSignal} signal
 * @returns {void}
 */
function showAlert(detail, id, seq, signal) {
  const path = `alerts/${id}?${new URLSearchParams({ seq })}`;
  const link = `${location.origin}${location.pathname}#/${path}`;
  attempt(
    signal,
    async () => {
      fill(detail, describeAlert(/** @type {Alert} */ (await get(path, signal)), link));
      detail.scrollTop = 0;
    },
    (trouble) => trouble && fill(detail, empty("This alert cannot be shown", trouble)),
  );
}

/**
 * Marks the chosen row, and makes it the list's only stop for the Tab key.
 * @param {HTMLElement} list
 * @param {string} id
 * @returns {void}
 */
function markChosen(list, id) {
  const rows = [...list.querySelectorAll("a")];
  const chosen = rows.find((row) => row.dataset.id === id);
  for (const row of rows) {
    row.ariaCurrent = row === chosen ? "true" : null;
    row.tabIndex = row === (chosen ?? rows[0]) ? 0 : -1;
  }
}

/**
 * j and k move through the list, as do the arrow keys within it, and / goes to the node filter.
 * @param {KeyboardEvent} event
 * @param {HTMLElement} list
 * @param {() => void} focusFilter
 * @returns {void}
 */
function onKey(event, list, focusFilter) {
  const target = /** @type {Element} */ (event.target);
  if (event.ctrlKey || event.metaKey || event.altKey || target.matches("input, select")) return;
  const arrows = list.contains(target) ? { ArrowDown: 1, ArrowUp: -1 } : {};
  const move = new Map(Object.entries({ j: 1, k: -1, ...arrows })).get(event.key);
  if (event.key === "/") {
    event.preventDefault();
    focusFilter();
  } else if (move) {
    event.preventDefault();
    const rows = [...list.querySelectorAll("a")];
    const from = rows.findIndex((row) => (list.contains(target) ? row === target : row.ariaCurrent));
    rows[from + move]?.focus();
    rows[from + move]?.click();
  }
}
