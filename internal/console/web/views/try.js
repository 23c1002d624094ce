// Tries a draft rule on a copy of the live window.
import { attempt, post } from "../api.js";
import { fill, html } from "../dom.js";
import { drawPattern } from "../draw/pattern.js";
import { count, moment, plural, roughly, span } from "../format.js";
import { card, empty, facts, note, troubleSpot } from "../parts.js";
import { describeAlert } from "./alert.js";
import { keepDraft, keptDraft } from "./draft.js";
import { editor } from "./editor.js";

/** @import { Alert, Check, Rule, DraftResult } from "../api.js" */
/** @import { View } from "../main.js" */
/** @import { Finding } from "./editor.js" */

const typingPauseMs = 250;

/**
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function tryView(signal) {
  const { element: draft, input, mark } = editor(keptDraft());
  const run = html("button", { type: "button", class: "primary" }, "Run on the window");
  const trouble = troubleSpot();
  const previews = html("div");
  const results = html(
    "div",
    { class: "detail" },
    empty("See what a rule would catch", "Run the draft on the edges that Weir holds now."),
  );

  /** @type {(route: "check" | "try") => Promise<DraftResult>} */
  const send = async (route) => {
    const text = input.value;
    const answer = /** @type {DraftResult} */ (await post(route, { draft: text }, signal));
    if (input.value === text) {
      mark(findingsOf(answer));
      if (answer.rules.length) fill(previews, ...answer.rules.map(preview));
    }
    return answer;
  };

  const check = () => attempt(signal, async () => void (await send("check")), trouble.report);
  let timer = 0;
  input.addEventListener("input", () => {
    keepDraft(input.value);
    clearTimeout(timer);
    timer = setTimeout(check, typingPauseMs);
  });
  input.addEventListener(
    "keydown",
    (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && run.click(),
  );
  run.addEventListener("click", async () => {
    if (results.ariaBusy) return;
    results.ariaBusy = "true";
    await attempt(signal, async () => fill(results, ...outcomeOf(await send("try"))), trouble.report);
    results.ariaBusy = null;
  });
  check();

  const side = html(
    "section",
    { class: "side draft" },
    html("h2", {}, "Try a rule"),
    html("p", { class: "lead" }, "A draft runs on a copy of the live window. Nothing is published."),
    draft,
    html("p", { class: "run" }, run, html("kbd", {}, "Ctrl+Enter")),
    trouble.element,
    previews,
  );
  return { element: html("div", { class: "split wide" }, side, results) };
}

/**
 * @param {Check} check
 * @returns {Finding[]}
 */
function findingsOf({ problems, rules }) {
  return [
    ...problems.map((problem) => /** @type {Finding} */ ({ ...problem, tone: "error" })),
    ...rules.flatMap((rule) =>
      rule.warnings.map((warning) => /** @type {Finding} */ ({ ...warning, tone: "warning" })),
    ),
  ];
}

/**
 * @param {Rule} rule
 * @returns {HTMLElement}
 */
function preview(rule) {
  return card(
    `Pattern of ${rule.name}`,
    drawPattern(rule),
    html("details", {}, html("summary", {}, "Plan"), html("pre", {}, rule.plan)),
  );
}

/**
 * @param {DraftResult} result
 * @returns {HTMLElement[]}
 */
function outcomeOf({ outcome, rules }) {
  if (!outcome) return [empty("The draft has errors", "They are underlined in the text, and explained below it.")];
  const figures = card(
    "Result",
    facts("facts", [
      ["Would raise", plural(outcome.alert_count, "alert")],
      ["Edges searched", `${count(outcome.edges)} of ${count(outcome.window_edges)}`],
      ["From (UTC)", outcome.from && moment(outcome.from)],
      ["Covering", outcome.from && outcome.to && span(Date.parse(outcome.to) - Date.parse(outcome.from))],
      ["Steps per edge", roughly(outcome.steps / Math.max(1, outcome.edges))],
    ]),
    ...outcome.notes.map((text) => note("warning", text)),
  );
  if (outcome.alerts.length) return [figures, ...browser(outcome.alerts, rules)];
  if (outcome.window_edges === 0) return [figures, empty("The window is empty", "Try again once edges have arrived.")];
  return [figures, empty("No match", "Lower a threshold, lengthen within, or relax the order.")];
}

/**
 * Shows one of the alerts at a time.
 * @param {Alert[]} alerts
 * @param {Rule[]} rules
 * @returns {HTMLElement[]}
 */
function browser(alerts, rules) {
  const position = html("span", { role: "status" });
  const shown = html("div");
  let index = 0;
  /** @type {(by: number) => void} */
  const move = (by) => {
    index = (index + by + alerts.length) % alerts.length;
    fill(position, `${index + 1} of the newest ${alerts.length}`);
    fill(shown, describeAlert(alerts[index], rules));
  };
  const [newer, older] = ["Newer", "Older"].map((label) =>
    html("button", { type: "button", disabled: alerts.length < 2 }, label),
  );
  newer.addEventListener("click", () => move(-1));
  older.addEventListener("click", () => move(1));
  move(0);
  return [html("p", { class: "pager" }, newer, older, position), shown];
}
