// How far back each history reaches, and when the histories were last saved.
import { html } from "../dom.js";
import { bytes, count, moment, span } from "../format.js";
import { facts, note, table } from "../parts.js";

/** @import { History, Snapshots } from "../api.js" */
/** @import { Child } from "../dom.js" */

/**
 * @param {History[]} histories
 * @returns {HTMLElement}
 */
export function describeHistories(histories) {
  return table(
    [
      { title: "Name", style: "code" },
      { title: "Reaches back" },
      { title: "Values" },
      { title: "Edges", style: "number" },
      { title: "Memory", style: "number" },
    ],
    histories.map((history) => [
      history.name,
      html(
        "span",
        { class: "reach" },
        html("progress", { value: history.reach, max: history.within, "aria-hidden": "true" }),
        `${span(1000 * history.reach)} of ${span(1000 * history.within)}`,
      ),
      values(history),
      count(history.edges),
      `${bytes(history.bytes)} of ${bytes(history.max_bytes)}`,
    ]),
  );
}

/**
 * @param {History} history
 * @returns {Child} Whether rules can rely on it.
 */
function values(history) {
  /** @type {(why: string) => HTMLElement} */
  const unknown = (why) => html("span", { class: "unknown" }, `Unknown: ${why}`);
  if (history.limited) return unknown("it has reached its max_memory");
  return history.warming_up ? unknown(`warming up until it reaches back ${span(1000 * history.warm_up)}`) : "Known";
}

/**
 * @param {Snapshots} snapshots
 * @returns {Child[]}
 */
export function describeSnapshots({ saved, bytes: size, error }) {
  return [
    error && note("error", `A snapshot failed, so a restart may lose history. Alerts go on.\n${error}`),
    facts("facts snapshot", [
      ["Newest (UTC)", saved ? moment(saved) : "None yet"],
      ["Age", saved && span(1000 * Math.max(0, Math.round((Date.now() - Date.parse(saved)) / 1000)))],
      ["Size", saved && bytes(size)],
    ]),
  ];
}
