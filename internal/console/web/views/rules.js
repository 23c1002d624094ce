// The rules that are running: what each looks for, how often it alerts, and what it costs.
import { get, poll } from "../api.js";
import { fill, html, svg } from "../dom.js";
import { drawPattern } from "../draw/pattern.js";
import { count, plural, roughly } from "../format.js";
import { facts, note, severity, troubleSpot } from "../parts.js";
import { clauses, keepDraft, textOf } from "./draft.js";

/** @import { Activity, LiveRule, Rule } from "../api.js" */
/** @import { View } from "../main.js" */

/**
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function rulesView(signal) {
  const trouble = troubleSpot();
  const grid = html("div", { class: "rules" });
  let [drawn, wanted] = ["", ""];

  const reveal = () => {
    const target = [...grid.querySelectorAll("article")].find((element) => element.dataset.rule === wanted);
    target?.querySelector("details")?.setAttribute("open", "");
    target?.focus();
  };

  const refresh = async () => {
    const { rules } = /** @type {{ rules: LiveRule[] }} */ (await get("rules", signal));
    // Cards are drawn again only after a reload, so that what the reader has opened stays open.
    const definitions = JSON.stringify(rules.map((rule) => ({ ...rule, activity: null })));
    if (definitions !== drawn) {
      drawn = definitions;
      fill(grid, ...rules.map(ruleCard));
      reveal();
    }
    grid.querySelectorAll(".activity").forEach((host, i) => fill(host, ...activity(rules[i].activity)));
  };
  poll(signal, 2000, refresh, trouble.report);

  const lead = "Counts are this instance's, since the rule was loaded. Rates cover the last 15 minutes.";
  return {
    element: html(
      "div",
      { class: "page" },
      html("h2", {}, "Rules"),
      html("p", { class: "lead" }, lead),
      trouble.element,
      grid,
    ),
    navigate({ id }) {
      wanted = id;
      reveal();
    },
  };
}

/**
 * @param {Rule} rule
 * @returns {HTMLElement}
 */
function ruleCard(rule) {
  const edit = html("a", { class: "button", href: "#/try" }, "Try a change");
  edit.addEventListener("click", () => keepDraft(textOf(rule)));
  const alerts = `#/alerts?rule=${rule.name}${rule.shadow ? "&shadow=true" : ""}`;
  return html(
    "article",
    { class: "card rule", "data-rule": rule.name, tabindex: -1 },
    html(
      "header",
      {},
      html("h3", {}, rule.name),
      rule.shadow && html("span", { class: "tag" }, "shadow"),
      severity(rule.severity),
    ),
    html("p", { class: "lead" }, rule.description),
    drawPattern(rule),
    html("div", { class: "activity" }),
    ...rule.warnings.map((warning) => note("warning", warning.message)),
    html(
      "details",
      {},
      html("summary", {}, "Definition and plan"),
      facts("clauses", clauses(rule)),
      html("pre", {}, rule.plan),
    ),
    html("footer", { class: "actions" }, html("a", { class: "button", href: alerts }, "Alerts"), edit),
  );
}

/**
 * @param {Activity} seen
 * @returns {HTMLElement[]}
 */
function activity(seen) {
  const { alerts, steps, edges } = seen.limits_reached;
  const limits = [
    alerts > 0 && `The alert limit was reached at ${plural(alerts, "edge")}: some matches were not reported.`,
    steps > 0 && `The step limit cut the search short at ${plural(steps, "edge")}: matches may be missing.`,
    edges > 0 && `The edge limit shortened ${plural(edges, "alert")}.`,
  ];
  return [
    facts("facts", [
      ["Alerts", count(seen.alerts)],
      ["Per minute", html("span", {}, roughly(seen.alerts_per_minute), bars(seen.recent_alerts))],
      ["Steps per edge", roughly(seen.steps_per_edge)],
      ["Limits hit", count(alerts + steps + edges)],
    ]),
    ...limits.flatMap((text) => (text ? [note("warning", text)] : [])),
  ];
}

/**
 * @param {number[]} counts
 * @returns {SVGElement}
 */
function bars(counts) {
  const [height, step] = [14, 3];
  const most = Math.max(1, ...counts);
  return svg(
    "svg",
    {
      class: "bars",
      width: step * counts.length,
      height,
      role: "img",
      "aria-label": `Alerts in each recent minute: ${counts.join(", ")}`,
    },
    ...counts.map((n, i) => {
      const tall = 1 + ((height - 1) * n) / most;
      return svg("rect", { x: step * i, y: height - tall, width: step - 1, height: tall, class: n === 0 && "none" });
    }),
  );
}
