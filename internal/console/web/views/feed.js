// The list of alerts, newest first. It grows at the top by itself, and at the bottom on request.
import { attempt, get, poll } from "../api.js";
import { fill, html } from "../dom.js";
import { plural, recent, short, span } from "../format.js";
import { empty, severity, troubleSpot } from "../parts.js";

/** @import { Page, Summary } from "../api.js" */

// New alerts push the oldest rows off a list of this length.
const mostRows = 500;

/**
 * @param {HTMLElement} host
 * @param {string} filter A query.
 * @param {(newest: Summary | undefined) => void} onChange
 * @param {AbortSignal} signal
 * @returns {void}
 */
export function feed(host, filter, onChange, signal) {
  const rows = html("ol");
  const blank = html("div");
  const trouble = troubleSpot();
  const more = html("button", { type: "button", class: "more", hidden: true }, "Look further back");
  fill(host, trouble.element, rows, blank, more);
  let [last, older] = [0, 0];

  /** @type {(cursor: string) => Promise<Page<Summary>>} */
  const read = (cursor) => get(`alerts?${cursor}&${filter}`, signal);

  /** @type {(page: Page<Summary>) => void} */
  const changed = (page) => {
    more.hidden = !older;
    fill(blank, !rows.firstChild && nothing(filter, older > 0));
    onChange(page.items[0]);
  };

  const readNewer = async () => {
    const page = await read(`after=${last}`);
    // The list starts afresh if more came than a page holds, or if the stream is a new one.
    const afresh = last === 0 || page.next > 0 || page.last < last;
    if (afresh) {
      fill(rows);
      older = page.next;
    }
    last = page.last < last ? 0 : page.last;
    rows.prepend(...page.items.map((alert) => row(alert, filter, !afresh)));
    while (page.items.length && rows.children.length > mostRows) {
      older = Number(rows.lastElementChild?.getAttribute("value")) + 1;
      rows.lastElementChild?.remove();
    }
    if (afresh || page.items.length) changed(page);
  };

  const readOlder = async () => {
    const from = older;
    const page = await read(`before=${from}`);
    if (older !== from) return; // The list has changed meanwhile.
    older = page.next;
    rows.append(...page.items.map((alert) => row(alert, filter, false)));
    changed(page);
  };

  more.addEventListener("click", () => attempt(signal, readOlder, trouble.report));
  poll(signal, 1000, readNewer, trouble.report);
}

/**
 * @param {Summary} alert
 * @param {string} filter
 * @param {boolean} fresh
 * @returns {HTMLElement}
 */
function row(alert, filter, fresh) {
  const href = `#/alerts/${alert.id}?seq=${alert.seq}${filter && `&${filter}`}`;
  const took = span(Date.parse(alert.end) - Date.parse(alert.start));
  return html(
    "li",
    { value: alert.seq, class: fresh && "fresh" },
    html(
      "a",
      { href, "data-id": alert.id },
      html("span", { class: "headline" }, html("strong", {}, alert.rule), severity(alert.severity)),
      html("time", { datetime: alert.end }, recent(alert.end)),
      html("span", { class: "nodes" }, alert.nodes.map(short).join(", ")),
      html("span", { class: "extent" }, `${plural(alert.edge_count, "edge")} · ${took}`),
    ),
  );
}

/**
 * @param {string} filter
 * @param {boolean} unread Whether the stream holds older alerts that were not searched.
 * @returns {HTMLElement}
 */
function nothing(filter, unread) {
  if (unread) return empty("None among the latest alerts", "The stream holds older ones.");
  if (filter) return empty("No alerts match", "New ones that do will appear here. A node's name must match exactly.");
  return empty("No alerts yet", "They appear here as they are raised. Status shows whether edges are arriving.");
}
