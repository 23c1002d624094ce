// The cases: filters and a live list beside the chosen case.
import { successor } from "../api.js";
import { fill, html, refill } from "../dom.js";
import { empty } from "../parts.js";
import { showCase } from "./case.js";
import { caseList } from "./caselist.js";
import { filterForm } from "./filters.js";
import { markChosen, onKey } from "./keys.js";
import { focusSearch } from "./search.js";

/** @import { Route, View } from "../main.js" */

/**
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function casesView(signal) {
  const filters = filterForm("cases", signal);
  const list = html("div", { class: "feed" });
  const detail = html("div", { class: "detail" });
  const [nextList, nextDetail] = [successor(signal), successor(signal)];
  /** @type {string | undefined} */
  let listed;
  let chosen = "";

  /** @type {(id: string) => void} */
  const mark = (id) => markChosen(list, (chosen = id));

  /** @type {(id: string) => void} */
  const choose = (id) => {
    mark(id);
    // A link may hold a former id of the case. The list has its present one.
    showCase(detail, id, mark, nextDetail());
  };

  /** @type {(items: { id: string }[]) => void} */
  const chooseFirst = ([first]) => {
    if (first) choose(first.id);
    else refill(detail, empty("No case to show", "Alerts that share an edge are one case, drawn here as a whole."));
  };

  /** @type {(route: Route) => void} */
  const navigate = ({ id, query }) => {
    const filter = filters.show(query);
    if (filter !== listed) {
      [listed, chosen] = [filter, ""];
      nextDetail();
      fill(detail);
      caseList(list, filter, ({ items }) => (chosen ? mark(chosen) : chooseFirst(items)), nextList());
    }
    if (id) choose(id);
  };

  document.addEventListener("keydown", (event) => onKey(event, list, focusSearch), { signal });
  const side = html("section", { class: "side", "aria-label": "Cases" }, filters.element, list);
  return { element: html("div", { class: "split" }, side, detail), navigate };
}
