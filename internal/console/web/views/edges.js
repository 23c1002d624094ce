// The edges of an alert or a case: as a graph, as a timeline and as a table.
import { fill, html } from "../dom.js";
import { drawGraph } from "../draw/graph.js";
import { amountAttribute, total } from "../draw/model.js";
import { drawTimeline } from "../draw/timeline.js";
import { amount, attributeValue, grouped, moment, plural, visible } from "../format.js";
import { card, linkToAccount, table } from "../parts.js";
import { modelExplainedBy } from "./scores.js";

/** @import { Rule } from "../api.js" */
/** @import { Caption } from "../draw/graph.js" */
/** @import { Arc, Graph, Subject } from "../draw/model.js" */
/** @import { Column } from "../parts.js" */

// A drawing is scaled down, not laid out again, in less room than this.
const leastWidth = 560;

/**
 * @param {Graph} graph
 * @returns {HTMLElement[]}
 */
export function drawings(graph) {
  /** @type {(width: number) => SVGElement} */
  const draw = (width) =>
    drawGraph(graph, {
      room: { width, row: 29, column: 170, margin: 120, radius: 112 },
      disc: 10,
      caption,
      description: "The accounts, and the edges between them",
    });
  return [
    card("Graph", fitted(draw)),
    card(
      "Timeline",
      fitted((width) => drawTimeline(graph, width)),
    ),
  ];
}

/**
 * A frame that draws its content again whenever its width changes.
 * @param {(width: number) => SVGElement} draw
 * @returns {HTMLElement}
 */
function fitted(draw) {
  const frame = html("div", { class: "drawing" });
  let drawn = 0;
  new ResizeObserver(() => {
    const width = Math.max(frame.clientWidth, leastWidth);
    if (width === drawn || !frame.isConnected) return;
    fill(frame, draw((drawn = width)));
    frame.dispatchEvent(new Event("redraw", { bubbles: true }));
  }).observe(frame);
  return frame;
}

/**
 * The order of an arc's edge, or how many it has, and their amount.
 * @param {Arc} arc
 * @returns {Caption}
 */
function caption({ steps }) {
  const sum = steps.every((step) => step.currency === steps[0].currency) ? total(steps) : NaN;
  const badge = steps.length <= 3 ? steps.map((step) => step.order).join(",") : plural(steps.length, "edge");
  return { badge, text: Number.isNaN(sum) ? "" : (steps.length > 1 ? "Σ " : "") + amount(sum) };
}

/**
 * @param {Subject} subject
 * @param {Graph} graph
 * @param {Rule[]} rules They say which attributes are histories.
 * @returns {HTMLElement}
 */
export function edgeTable(subject, graph, rules) {
  const definitions = new Map(rules.flatMap((rule) => rule.computed.map((c) => [c.name, c.definition])));
  const names = new Set(subject.edges.flatMap((edge) => Object.keys(edge.attrs ?? {})));
  const attributes = [...names].filter((name) => !names.has(modelExplainedBy(name)));
  const sums = amountAttribute(subject);
  /** @type {Column[]} */
  const columns = [
    { title: "#", style: "number" },
    { title: "Time (UTC)" },
    { title: subject.edges[0]?.rules ? "Rules" : "As" },
    { title: "From", style: "code" },
    { title: "To", style: "code" },
    ...attributes.map(
      (name) => /** @type {Column} */ ({ title: visible(name), style: name === sums ? "number" : undefined }),
    ),
    { title: "ID", style: "code" },
  ];
  const rows = subject.edges.map((edge, i) => [
    String(graph.steps[i].order),
    html("time", { datetime: edge.time, title: edge.time }, moment(edge.time)),
    edge.rules?.join(", ") ?? edge.as,
    linkToAccount(edge.src),
    linkToAccount(edge.dst),
    ...attributes.map((name) => {
      const value = String(edge.attrs?.[name] ?? "");
      return name === "amount" ? grouped(visible(value)) : attributeValue(value, definitions.get(name) ?? "");
    }),
    visible(edge.id),
  ]);
  const element = table(columns, rows);
  element
    .querySelectorAll("tbody tr")
    .forEach((row, i) => row.setAttribute("data-orders", String(graph.steps[i].order)));
  return element;
}

/**
 * Lights up every drawing of the edge under the pointer.
 * @param {HTMLElement} article
 * @param {Element} target
 * @returns {void}
 */
export function highlight(article, target) {
  /** @type {(element: Element | null) => string[]} */
  const orders = (element) => element?.getAttribute("data-orders")?.split(" ") ?? [];
  const lit = new Set(orders(target.closest("[data-orders]")));
  for (const element of article.querySelectorAll("[data-orders]")) {
    element.classList.toggle(
      "lit",
      orders(element).some((order) => lit.has(order)),
    );
  }
}
