// An account: its cases, its history values, and its neighbourhood in the live window.
import { attempt, get, successor } from "../api.js";
import { fill, html } from "../dom.js";
import { drawNeighbourhood } from "../draw/neighbourhood.js";
import { attributeValue, count, grouped, moment, plural, visible } from "../format.js";
import { card, empty, linkToAccount, note, table, troubleSpot } from "../parts.js";
import { caseList } from "./caselist.js";

/** @import { Edge } from "../api.js" */
/** @import { Child } from "../dom.js" */
/** @import { View } from "../main.js" */
/** @import { HistoryValue, Neighbourhood } from "../shapes.js" */

const mostHops = 3;

/**
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function accountView(signal) {
  const element = html("div", { class: "page account" });
  const nextAccount = successor(signal);
  return {
    element,
    navigate({ query }) {
      const name = query.get("name") ?? "";
      document.title = `${visible(name)} · Weir`;
      fill(
        element,
        ...(name ? describeAccount(name, nextAccount()) : [empty("No account", "Find one in the bar above.")]),
      );
    },
  };
}

/**
 * @param {string} name
 * @param {AbortSignal} signal
 * @returns {HTMLElement[]}
 */
function describeAccount(name, signal) {
  const [list, drawing, edges, history] = ["feed", "drawing wide", "edges", "history"].map((style) =>
    html("div", { class: style }),
  );
  const cases = card("Cases", list);
  const filter = String(new URLSearchParams({ status: "all", account: name }));
  caseList(list, filter, ({ total }) => total && fill(cases.children[0], `Cases (${count(total)})`), signal);

  const trouble = troubleSpot();
  const [narrow, widen, refresh] = ["Narrow", "Widen", "Refresh"].map((label) =>
    html("button", { type: "button", name: label }, label),
  );
  const [reach, remarks] = [html("span", { role: "status" }), html("div")];
  const nextLook = successor(signal);
  let hops = 1;

  /** @type {(wanted: number) => void} */
  const look = (wanted) => {
    hops = wanted;
    [narrow.disabled, widen.disabled] = [hops === 1, hops === mostHops];
    const life = nextLook();
    const load = async () => {
      const query = new URLSearchParams({ account: name, hops: String(hops) });
      const near = /** @type {Neighbourhood} */ (await get(`neighbourhood?${query}`, life));
      const quiet = near.edges.length === 0;
      fill(reach, plural(hops, "hop"));
      fill(
        drawing,
        quiet
          ? empty("Nothing in the live window", "This instance holds no edge of the account now.")
          : drawNeighbourhood(near),
      );
      fill(
        remarks,
        !quiet && legend(),
        near.accounts[0].partial && note("warning", `Only its latest ${plural(near.edge_count, "edge")} are counted.`),
      );
      fill(
        edges,
        !quiet &&
          card(`Latest edges (${count(near.edges.length)} of ${count(near.edge_count)})`, edgeTable(near.edges, name)),
      );
      fill(history, near.history.length > 0 && card("History", historyTable(near.history)));
    };
    attempt(life, load, trouble.report);
  };
  narrow.addEventListener("click", () => look(hops - 1));
  widen.addEventListener("click", () => look(hops + 1));
  refresh.addEventListener("click", () => look(hops));
  look(1);

  const alerts = html("a", { class: "button", href: `#/alerts?${new URLSearchParams({ node: name })}` }, "Alerts");
  const controls = html("span", { class: "actions" }, reach, narrow, widen, refresh);
  return [
    html("header", {}, html("div", {}, html("p", { class: "kind" }, "Account"), html("h2", {}, visible(name))), alerts),
    card("Neighbourhood in the live window", controls, trouble.element, drawing, remarks),
    html("div", { class: "columns" }, cases, html("div", {}, history, edges)),
  ];
}

/** @returns {HTMLElement} */
function legend() {
  return html(
    "p",
    { class: "legend" },
    html("span", { class: "in-case" }, "In a case"),
    html("span", { class: "hub" }, "Busy, so not followed further"),
    html("span", { class: "rest" }, "The rest, bundled"),
    "Amounts are sums, with the number of edges in brackets.",
  );
}

/**
 * @param {Edge[]} edges
 * @param {string} name
 * @returns {HTMLElement}
 */
function edgeTable(edges, name) {
  /** @type {(node: string) => Child} */
  const end = (node) => (node === name ? visible(node) : linkToAccount(node));
  return table(
    [
      { title: "Time (UTC)" },
      { title: "From", style: "code" },
      { title: "To", style: "code" },
      { title: "amount", style: "number" },
      { title: "ID", style: "code" },
    ],
    edges.map((e) => [
      moment(e.time),
      end(e.src),
      end(e.dst),
      grouped(visible(String(e.attrs?.amount ?? ""))),
      visible(e.id),
    ]),
  );
}

/**
 * @param {HistoryValue[]} values
 * @returns {HTMLElement}
 */
function historyTable(values) {
  return table(
    [
      { title: "Name", style: "code" },
      { title: "Value", style: "number" },
      { title: "Just before its latest" },
      { title: "Definition", style: "prose" },
    ],
    values.map(({ name, value, as, peer, time, definition }) => [
      name,
      grouped(attributeValue(value, definition)) || "unknown",
      html("span", { title: moment(time) }, as === "src" ? "edge to " : "edge from ", linkToAccount(peer)),
      html("code", {}, definition),
    ]),
  );
}
