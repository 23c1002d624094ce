// The alerts: filters and a live list beside the chosen alert.
import { address, attempt, get, successor } from "../api.js";
import { fill, html } from "../dom.js";
import { empty } from "../parts.js";
import { describeAlert } from "./alert.js";
import { feed } from "./feed.js";
import { filterForm } from "./filters.js";
import { markChosen, onKey } from "./keys.js";

/** @import { Alert, Rule, Summary } from "../api.js" */
/** @import { Route, View } from "../main.js" */

/**
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function alertsView(signal) {
  const filters = filterForm("alerts", signal);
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
 * @param {HTMLElement} detail
 * @param {string} id
 * @param {string} seq
 * @param {AbortSignal} signal
 * @returns {void}
 */
function showAlert(detail, id, seq, signal) {
  const path = `alerts/${id}?${new URLSearchParams({ seq })}`;
  const link = address(`#/${path}`);
  attempt(
    signal,
    async () => {
      const [alert, { rules }] = /** @type {[Alert, { rules: Rule[] }]} */ (
        await Promise.all([get(path, signal), get("rules", signal)])
      );
      fill(detail, describeAlert(alert, rules, link));
      detail.scrollTop = 0;
    },
    (trouble) => trouble && fill(detail, empty("This alert cannot be shown", trouble)),
  );
}
