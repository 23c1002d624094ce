// One case: why its rules fired, all of its edges, and the verdict.
import { address, attempt, get, poll } from "../api.js";
import { fill, html, refill } from "../dom.js";
import { graphOfEdges } from "../draw/model.js";
import { count, moment, money, plural, span } from "../format.js";
import { card, copyLink, empty, facts, note, severity, tag, troubleSpot } from "../parts.js";
import { caveats, titleOf } from "./caselist.js";
import { clauses, definitions } from "./draft.js";
import { drawings, edgeTable, highlight } from "./edges.js";
import { download, saveReport } from "./export.js";
import { reason } from "./reason.js";
import { explainedScores, scoreFeatures } from "./scores.js";
import { statusBadge, verdictForm, verdictHistory } from "./verdict.js";

/** @import { Alert, Rule } from "../api.js" */
/** @import { Child } from "../dom.js" */
/** @import { Graph } from "../draw/model.js" */
/** @import { Case, CaseSummary, Part, Session } from "../shapes.js" */

const severities = ["critical", "high", "medium", "low"];

/**
 * Shows a case as it is now. Later changes are announced and not applied, so that a verdict is always on what the
 * analyst has seen.
 * @param {HTMLElement} host
 * @param {string} id Any id that leads to the case.
 * @param {(id: string) => void} onShown Gets its present id.
 * @param {AbortSignal} signal
 * @returns {void}
 */
export function showCase(host, id, onShown, signal) {
  const news = html("div", { class: "news", role: "status" });
  const form = verdictForm(() => load(), signal);
  /** @type {Case | undefined} */
  let shown;

  const load = async () => {
    const [found, session, { rules }] = /** @type {[Case, Session, { rules: Rule[] }]} */ (
      await Promise.all([`cases/${id}`, "session", "rules"].map((path) => get(path, signal)))
    );
    const examples = await Promise.all(found.parts.map((part) => latestAlert(found, part, signal)));
    if (signal.aborted) return;
    const scrolled = shown ? host.scrollTop : 0;
    fill(news);
    fill(host, news, describeCase(found, examples, rules, form(found, session), signal));
    [shown, host.scrollTop] = [found, scrolled];
    onShown(found.id);
  };

  /** @type {(trouble: string) => void} */
  const report = (trouble) => {
    if (trouble && shown) refill(news, note("error", trouble));
    else if (trouble) refill(host, empty("This case cannot be shown", trouble));
  };

  const watch = async () => {
    if (!shown) return load();
    const changed = changes(shown, await get(`cases/${id}/summary`, signal));
    refill(news, changed && html("p", { class: "note warning" }, changed, html("button", { type: "button" }, "Show")));
  };
  news.addEventListener("click", (event) => event.target instanceof HTMLButtonElement && attempt(signal, load, report));
  poll(signal, 2000, watch, report);
}

/**
 * @param {CaseSummary} then
 * @param {CaseSummary} now
 * @returns {string} "" if nothing has changed.
 */
function changes(then, now) {
  const gained = now.alert_count - then.alert_count;
  const what = [gained > 0 && plural(gained, "alert"), String(now.standing) !== String(then.standing) && "a verdict"];
  return what.some(Boolean) ? `This case has gained ${what.filter(Boolean).join(" and ")} since you opened it.` : "";
}

/**
 * @param {Case} found
 * @param {Part} part
 * @param {AbortSignal} signal
 * @returns {Promise<Alert | undefined>} Nothing if the stream cannot give it.
 */
function latestAlert(found, part, signal) {
  return /** @type {Promise<Alert>} */ (get(alertPath(found, part), signal)).catch(() => undefined);
}

/**
 * @param {Case} found
 * @param {Part} part
 * @returns {string}
 */
function alertPath(found, part) {
  return `alerts/${encodeURIComponent(part.latest_alert)}?seq=${found.latest_seqs[part.rule]}`;
}

/**
 * @param {Case} found
 * @param {(Alert | undefined)[]} examples The latest alert of each part.
 * @param {Rule[]} rules
 * @param {Child} form
 * @param {AbortSignal} signal
 * @returns {HTMLElement}
 */
function describeCase(found, examples, rules, form, signal) {
  // The accounts to mark are the key of the alert that covers most of the case.
  const [widest] = examples
    .filter((alert) => alert?.key)
    .sort((a, b) => Number(b?.edges.length) - Number(a?.edges.length));
  const graph = graphOfEdges({ edges: found.edges, key: widest?.key });
  const trouble = troubleSpot();
  const [drawing, timeline] = graph.steps.length ? drawings(graph) : [];
  const parts = severities.flatMap((level) =>
    found.parts.flatMap((part, i) => (part.severity === level ? describePart(found, part, examples[i], rules) : [])),
  );
  /** @type {HTMLElement} */
  const article = html(
    "article",
    { class: "alert case" },
    html(
      "header",
      {},
      html("h2", {}, titleOf(found)),
      severity(found.severity),
      ...statusBadge(found),
      ...(found.tags ?? []).map((name) => tag(`#${name}`)),
      actions(found, () => article, trouble.report, signal),
    ),
    facts("facts", [
      ["Money involved", money(found.money, true)],
      ["Accounts", count(found.account_count)],
      ["Edges", count(found.edge_count)],
      ["Alerts", count(found.alert_count)],
      ["Began (UTC)", moment(found.start)],
      ["Took", span(Date.parse(found.end) - Date.parse(found.start))],
    ]),
    trouble.element,
    ...caveats(found.index),
    ...omissions(found),
    html(
      "div",
      { class: "columns" },
      html("div", { class: "evidence" }, drawing, timeline),
      html(
        "div",
        { class: "judgement" },
        card("Why it fired", html("ul", { class: "parts" }, ...parts)),
        card("Verdict", form, verdictHistory(found)),
      ),
    ),
    graph.steps.length > 0 && card("Edges", edgeTable(found, graph, rules)),
    html("footer", {}, "Case ", html("code", {}, found.id)),
  );
  article.addEventListener("pointerover", (event) => highlight(article, /** @type {Element} */ (event.target)));
  offerPicking(article, found, graph);
  return article;
}

/**
 * @param {Case} found
 * @returns {Child[]}
 */
function omissions({ edges, edge_count: all, truncated }) {
  const some = `This page shows ${count(edges.length)} of its ${plural(all, "edge")}: the latest of each rule. The CSV has them all.`;
  return [
    edges.length < all && note("warning", some),
    truncated &&
      note("warning", "An alert of this case was shortened, so some of its edges and their money are missing."),
  ];
}

/**
 * @param {Case} found
 * @param {() => HTMLElement} article
 * @param {(trouble: string) => void} report
 * @param {AbortSignal} signal
 * @returns {HTMLElement}
 */
function actions(found, article, report, signal) {
  const name = `case-${found.id.slice(0, 8)}`;
  /** @type {(label: string, title: string, save: () => Promise<void>) => HTMLElement} */
  const button = (label, title, save) => {
    const element = html("button", { type: "button", title, name: label }, label);
    element.addEventListener("click", () => attempt(signal, save, report));
    return element;
  };
  return html(
    "span",
    { class: "actions" },
    button("CSV", "Save every edge", () => download(`cases/${found.id}/edges.csv`, `${name}.csv`, signal)),
    button("Report", "Save one page to print or attach", () => saveReport(article(), name, signal)),
    copyLink(address(`#/cases/${found.id}`)),
  );
}

/**
 * @param {Case} found
 * @param {Part} part
 * @param {Alert | undefined} alert
 * @param {Rule[]} rules
 * @returns {HTMLElement}
 */
function describePart(found, part, alert, rules) {
  // The running rule's conditions explain the alert only if it is the version that fired.
  const rule = rules.find((r) => r.name === part.rule && r.hash === (alert?.rule_hash ?? r.hash));
  const extent = `${plural(part.alert_count, "alert")} · ${plural(part.edge_count, "edge")}`;
  return html(
    "li",
    {},
    html(
      "div",
      { class: "headline" },
      html(
        "button",
        { type: "button", "aria-pressed": "false", "data-rule": part.rule, title: "Pick out its edges" },
        part.rule,
      ),
      severity(part.severity),
      alert?.late && tag("late", "An edge that arrived late completed it"),
      html("a", { href: `#/${alertPath(found, part)}&rule=${part.rule}`, title: "Show its latest alert" }, extent),
    ),
    alert?.description && html("p", { class: "purpose" }, alert.description),
    html(
      "p",
      { class: "reason" },
      ...(alert ? unbroken(reason(alert, rule)) : ["Its latest alert cannot be read from the stream."]),
      " ",
      alert && part.alert_count > 1 && html("small", {}, `Latest of ${count(part.alert_count)}.`),
    ),
    ...explainedScores(alert?.edges ?? [])
      .slice(0, 1)
      .map(scoreFeatures),
    html(
      "details",
      {},
      html("summary", {}, "The rule"),
      facts("clauses", [
        ...(rule ? clauses(rule).filter(([key]) => !["order", "by", "once_per", "again_if", "cap"].includes(key)) : []),
        ...definitions(rule),
        ["version", part.rule_hashes?.join(", ")],
      ]),
      alert && !rule && html("p", {}, "The version that fired is no longer running, so its conditions are not shown."),
    ),
  );
}

/**
 * Keeps names such as acc-1, and spans such as 4m 10s, on one line.
 * @param {string} sentence
 * @returns {Child[]}
 */
function unbroken(sentence) {
  return sentence.split(/(\S+-\S+|\d+[dhm] \d+[hms])/).map((text, i) => (i % 2 ? html("span", {}, text) : text));
}

/**
 * Lets the reader pick out one rule's edges, by fading the others wherever they are drawn.
 * @param {HTMLElement} article
 * @param {Case} found
 * @param {Graph} graph
 * @returns {void}
 */
function offerPicking(article, found, graph) {
  const buttons = [...article.querySelectorAll(".parts button")].map((button) => /** @type {HTMLElement} */ (button));
  let picked = "";
  const paint = () => {
    const orders = new Set(
      graph.steps.flatMap((step, i) => (found.edges[i].rules?.includes(picked) ? [String(step.order)] : [])),
    );
    for (const element of article.querySelectorAll("[data-orders]")) {
      const own = element
        .getAttribute("data-orders")
        ?.split(" ")
        .some((order) => orders.has(order));
      element.classList.toggle("picked", own);
      element.classList.toggle("faded", picked !== "" && !own);
    }
    for (const button of buttons) button.ariaPressed = String(button.dataset.rule === picked);
  };
  for (const button of buttons) {
    button.addEventListener("click", () => {
      picked = picked === button.dataset.rule ? "" : (button.dataset.rule ?? "");
      paint();
    });
  }
  article.addEventListener("redraw", paint);
}
