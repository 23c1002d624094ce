// One alert: its facts, its graph, its timeline and its edges.
import { fill, html } from "../dom.js";
import { drawGraph } from "../draw/graph.js";
import { amountAttribute, graphOfAlert, total } from "../draw/model.js";
import { drawTimeline } from "../draw/timeline.js";
import { amount, count, grouped, moment, plural, span, visible } from "../format.js";
import { card, facts, nodeLink, note, severity, table } from "../parts.js";

/** @import { Alert } from "../api.js" */
/** @import { Child } from "../dom.js" */
/** @import { Caption } from "../draw/graph.js" */
/** @import { Arc, Graph } from "../draw/model.js" */
/** @import { Column } from "../parts.js" */

// A drawing is scaled down, not laid out again, in less room than this.
const leastWidth = 560;
// More captions than this would hide the arrows. The table still has them.
const mostCaptions = 48;

/**
 * @param {Alert} alert
 * @param {string} [link] Its own address, if it has one.
 * @returns {HTMLElement}
 */
export function describeAlert(alert, link) {
  const graph = graphOfAlert(alert);
  const shown = `It lists the newest ${count(alert.edges.length)} of its ${plural(alert.edge_count ?? 0, "edge")}.`;
  const article = html(
    "article",
    { class: "alert" },
    html(
      "header",
      {},
      html("h2", {}, alert.rule),
      severity(alert.severity),
      alert.shadow && html("span", { class: "tag" }, "shadow"),
      link && actions(alert, link),
    ),
    alert.description && html("p", { class: "lead" }, alert.description),
    summary(alert),
    alert.truncated && note("warning", `This alert was shortened. ${shown}`),
    ...(graph.steps.length ? [...drawings(graph), card("Edges", edgeTable(alert, graph))] : []),
    html("footer", {}, "Alert ", html("code", {}, alert.id)),
  );
  article.addEventListener("pointerover", (event) => highlight(article, /** @type {Element} */ (event.target)));
  return article;
}

/**
 * @param {Alert} alert
 * @param {string} link
 * @returns {HTMLElement}
 */
function actions(alert, link) {
  const permalink = html("a", { class: "button", href: link }, navigator.clipboard ? "Copy link" : "Link");
  permalink.addEventListener("click", async (event) => {
    if (!navigator.clipboard) return; // It needs HTTPS or loopback; elsewhere this is a plain link.
    event.preventDefault();
    await navigator.clipboard.writeText(link);
    fill(permalink, "Copied");
  });
  return html(
    "span",
    { class: "actions" },
    html("a", { class: "button", href: `#/rules/${alert.rule}` }, "Rule"),
    html("a", { class: "button", href: link.replace("#/", "api/v1/"), download: `${alert.id}.json` }, "JSON"),
    permalink,
  );
}

/**
 * @param {Alert} alert
 * @returns {HTMLElement}
 */
function summary(alert) {
  /** @type {[string, Child][]} */
  const key = Object.entries(alert.key ?? {}).map(([role, name]) => [role, linkTo(name)]);
  /** @type {[string, Child][]} */
  const values = Object.entries(alert.values ?? {}).map(([name, value]) => [name, grouped(String(value ?? "unknown"))]);
  return facts("facts", [
    ["Completed (UTC)", moment(alert.end)],
    ["Took", span(Date.parse(alert.end) - Date.parse(alert.start))],
    ["Edges", count(alert.edge_count ?? alert.edges.length)],
    ...key,
    ...values,
  ]);
}

/**
 * @param {string} node
 * @returns {HTMLElement}
 */
function linkTo(node) {
  return html("a", { href: nodeLink(node), title: "Show this node's alerts" }, visible(node));
}

/**
 * @param {Graph} graph
 * @returns {HTMLElement[]}
 */
function drawings(graph) {
  /** @type {(width: number) => SVGElement} */
  const draw = (width) =>
    drawGraph(graph, {
      room: { width, row: 29, column: 170, margin: 150, radius: 112 },
      disc: 10,
      caption: graph.arcs.length <= mostCaptions ? caption : undefined,
      description: "The nodes of the alert, and the edges between them",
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
    if (width !== drawn && frame.isConnected) fill(frame, draw((drawn = width)));
  }).observe(frame);
  return frame;
}

/**
 * The order of an arc's edge, or how many it has, and their amount.
 * @param {Arc} arc
 * @returns {Caption}
 */
function caption({ steps }) {
  const sum = total(steps);
  const badge = steps.length <= 3 ? steps.map((step) => step.order).join(",") : plural(steps.length, "edge");
  return { badge, text: Number.isNaN(sum) ? "" : (steps.length > 1 ? "Σ " : "") + amount(sum) };
}

/**
 * @param {Alert} alert
 * @param {Graph} graph
 * @returns {HTMLElement}
 */
function edgeTable(alert, graph) {
  const attributes = [...new Set(alert.edges.flatMap((edge) => Object.keys(edge.attrs ?? {})))];
  const sums = amountAttribute(alert);
  /** @type {Column[]} */
  const columns = [
    { title: "#", style: "number" },
    { title: "Time (UTC)" },
    { title: "As" },
    { title: "From", style: "code" },
    { title: "To", style: "code" },
    ...attributes.map(
      (name) => /** @type {Column} */ ({ title: visible(name), style: name === sums ? "number" : undefined }),
    ),
    { title: "ID", style: "code" },
  ];
  const rows = alert.edges.map((edge, i) => [
    String(graph.steps[i].order),
    html("time", { datetime: edge.time, title: edge.time }, moment(edge.time)),
    edge.as,
    linkTo(edge.src),
    linkTo(edge.dst),
    ...attributes.map((name) => {
      const value = visible(String(edge.attrs?.[name] ?? ""));
      return name === "amount" ? grouped(value) : value;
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
function highlight(article, target) {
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
