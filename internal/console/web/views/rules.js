// The rules that are running: what each looks for, how often it alerts, and what it costs.
import { attempt, get, poll } from "../api.js";
import { fill, html, svg } from "../dom.js";
import { drawPattern } from "../draw/pattern.js";
import { count, moment, plural, roughly } from "../format.js";
import { facts, note, severity, tag, troubleSpot } from "../parts.js";
import { download } from "./export.js";
import { clauses, definitions, keepDraft, textOf } from "./draft.js";

/** @import { Activity, LiveRule, Rule } from "../api.js" */
/** @import { Child } from "../dom.js" */
/** @import { Tally } from "../shapes.js" */
/** @import { View } from "../main.js" */

// A rule that is fewer edges behind than this is only busy with its batch.
const noticeableWait = 1000;

/**
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function rulesView(signal) {
  const trouble = troubleSpot();
  const exportTrouble = troubleSpot();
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
    const loaded = JSON.stringify(rules.map((rule) => ({ ...rule, activity: null })));
    if (loaded !== drawn) {
      drawn = loaded;
      fill(grid, ...rules.map(ruleCard));
      reveal();
    }
    grid.querySelectorAll(".activity").forEach((host, i) => fill(host, ...activity(rules[i].activity)));
    const tallies = /** @type {{ rules: Record<string, Tally> }} */ (await get("verdicts/tallies", signal));
    const byRule = new Map(Object.entries(tallies.rules));
    for (const host of grid.querySelectorAll(".tally-row")) {
      fill(host, ...confirmedShare(byRule.get(host.closest("article")?.dataset.rule ?? "")));
    }
  };
  poll(signal, 2000, refresh, trouble.report);

  const lead =
    "Counts are this instance's, since the rule was loaded. Rates cover the last 15 minutes. Verdicts are everyone's.";
  const labels = html("button", { type: "button", title: "A row for each edge of a closed case" }, "Export verdicts");
  labels.addEventListener("click", () =>
    attempt(signal, () => download("verdicts/labels.csv", "labels.csv", signal), exportTrouble.report),
  );
  return {
    element: html(
      "div",
      { class: "page" },
      html("header", {}, html("h2", {}, "Rules"), labels),
      html("p", { class: "lead" }, lead),
      trouble.element,
      exportTrouble.element,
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
      rule.shadow && tag("shadow"),
      ...rule.tags.map((name) => tag(`#${name}`)),
      severity(rule.severity),
    ),
    html("p", { class: "lead" }, rule.description),
    drawPattern(rule),
    html("div", { class: "activity" }),
    !rule.shadow && html("div", { class: "tally-row" }),
    ...rule.warnings.map((warning) => note("warning", warning.message)),
    html(
      "details",
      {},
      html("summary", {}, "Definition and plan"),
      facts("clauses", [...clauses(rule), ...definitions(rule), ["version", rule.hash]]),
      html("pre", {}, rule.plan),
    ),
    html(
      "footer",
      { class: "actions" },
      !rule.shadow && html("a", { class: "button", href: `#/cases?status=all&rule=${rule.name}` }, "Cases"),
      html("a", { class: "button", href: alerts }, "Alerts"),
      rule.cap && html("a", { class: "button", href: `#/alerts?rule=${rule.name}&shadow=true` }, "Over the cap"),
      edit,
    ),
  );
}

/**
 * @param {Activity} seen
 * @returns {HTMLElement[]}
 */
function activity(seen) {
  const { alerts, steps, edges } = seen.limits_reached;
  const gap = seen.unsearched;
  const limits = [
    seen.throttled &&
      "This rule is too costly for the traffic now, so it is held to a budget. Other rules are not affected.",
    gap &&
      `It did not search ${plural(gap.edges, "edge")} in full, from ${moment(gap.from)} to ${moment(gap.to)} UTC. ` +
        "Run weir scan over that span for what it missed.",
    seen.waiting >= noticeableWait && `It is ${plural(seen.waiting, "edge")} behind.`,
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
 * @param {Tally | undefined} tally
 * @returns {Child[]}
 */
function confirmedShare(tally) {
  if (!tally) return ["No closed cases yet"];
  const closed = tally.confirmed + tally.false;
  return [
    html("strong", {}, `${count((100 * tally.confirmed) / closed)}% confirmed`),
    html("progress", { value: tally.confirmed, max: closed, "aria-label": "Share of closed cases confirmed" }),
    `${count(tally.confirmed)} of ${plural(closed, "closed case")}`,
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
