// One alert: its facts, its graph, its timeline and its edges.
import { html } from "../dom.js";
import { graphOfEdges } from "../draw/model.js";
import { count, grouped, moment, plural, span, spell, visible } from "../format.js";
import { card, copyLink, facts, linkToAccount, note, severity, tag } from "../parts.js";
import { drawings, edgeTable, highlight } from "./edges.js";
import { explainedScores, scoreFeatures } from "./scores.js";

/** @import { Alert, Rule } from "../api.js" */
/** @import { Child } from "../dom.js" */

/**
 * @param {Alert} alert
 * @param {Rule[]} rules They say which attributes are histories.
 * @param {string} [link] Its own address, if it has one.
 * @returns {HTMLElement}
 */
export function describeAlert(alert, rules, link) {
  const graph = graphOfEdges(alert);
  const scores = explainedScores(alert.edges);
  const shown = `It lists the newest ${count(alert.edges.length)} of its ${plural(alert.edge_count ?? 0, "edge")}.`;
  const article = html(
    "article",
    { class: "alert" },
    html(
      "header",
      {},
      html("h2", {}, alert.rule),
      severity(alert.severity),
      alert.shadow &&
        (alert.capped ? tag("over the cap", "Its rule had raised all that its cap allows") : tag("shadow")),
      Boolean(alert.again) && tag("grown", `It meets condition ${alert.again} of its rule's again_if`),
      alert.late && tag("late", "An edge that arrived late completed it"),
      ...(alert.tags ?? []).map((name) => tag(`#${name}`)),
      link && actions(alert, link),
    ),
    alert.description && html("p", { class: "lead" }, alert.description),
    summary(alert),
    alert.truncated && note("warning", `This alert was shortened. ${shown}`),
    scores.length > 0 && card("What weighed most", html("div", { class: "scores" }, ...scores.map(scoreFeatures))),
    ...(graph.steps.length ? [...drawings(graph), card("Edges", edgeTable(alert, graph, rules))] : []),
    html(
      "footer",
      {},
      "Alert ",
      html("code", {}, alert.id),
      alert.rule_hash && html("span", {}, " · rule version ", html("code", {}, alert.rule_hash)),
    ),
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
  return html(
    "span",
    { class: "actions" },
    !alert.shadow && html("a", { class: "button", href: `#/cases/${alert.id}?status=all` }, "Case"),
    html("a", { class: "button", href: `#/rules/${alert.rule}` }, "Rule"),
    html("a", { class: "button", href: link.replace("#/", "api/v1/"), download: `${alert.id}.json` }, "JSON"),
    copyLink(link),
  );
}

/**
 * @param {Alert} alert
 * @returns {HTMLElement}
 */
function summary(alert) {
  /** @type {[string, Child][]} */
  const key = Object.entries(alert.key ?? {}).map(([role, name]) => [
    role,
    Object.hasOwn(alert.nodes, role) ? linkToAccount(name) : visible(String(name)), // or it is an attribute
  ]);
  /** @type {[string, Child][]} */
  const values = Object.entries(alert.values ?? {}).map(([name, value]) => [name, grouped(spell(value ?? "unknown"))]);
  return facts("facts", [
    ["Completed (UTC)", moment(alert.end)],
    ["Took", span(Date.parse(alert.end) - Date.parse(alert.start))],
    ["Edges", count(alert.edge_count ?? alert.edges.length)],
    ...key,
    ...values,
  ]);
}
