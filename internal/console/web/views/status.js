// How this instance is doing: lag, watermark, window, and what it has refused or warned of.
import { get, poll } from "../api.js";
import { html, refill } from "../dom.js";
import { bytes, count, moment, plural, roughly, span, visible } from "../format.js";
import { card, empty, facts, note, table, troubleSpot } from "../parts.js";
import { describeHistories, describeSnapshots } from "./histories.js";
import { describeLateness } from "./lateness.js";

/** @import { GraphStatus, Notice, Page, Reject, Status } from "../api.js" */
/** @import { Child } from "../dom.js" */
/** @import { View } from "../main.js" */

/**
 * The state of the instance in a word.
 * @param {Status} status
 * @returns {{ label: string, tone: string }}
 */
export function summarise(status) {
  const states = status.graphs.map((graph) => graph.state);
  if (states.includes("replaying")) return { label: "Replaying", tone: "warning" };
  if (!status.ready) return { label: "Waiting", tone: "warning" };
  if (status.throttled.length) return { label: `${plural(status.throttled.length, "rule")} throttled`, tone: "warning" };
  return { label: states.includes("live") ? "Live" : "Standing by", tone: "good" };
}

/**
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function statusView(signal) {
  const element = html(
    "div",
    { class: "page" },
    html("h2", {}, "Status"),
    section("status", signal, overview),
    section("rejects?limit=10", signal, rejects),
    section("notices?limit=10", signal, notices),
  );
  return { element };
}

/**
 * Keeps a route's answer on show. Each section fails alone, so the status stays while NATS is down.
 * @template T
 * @param {string} path
 * @param {AbortSignal} signal
 * @param {(answer: T) => Child[]} draw
 * @returns {HTMLElement}
 */
function section(path, signal, draw) {
  const trouble = troubleSpot();
  const body = html("div");
  const refresh = async () => refill(body, ...draw(await get(path, signal)));
  poll(signal, 2000, refresh, trouble.report);
  return html("div", {}, trouble.element, body);
}

/**
 * @param {Status} status
 * @returns {Child[]}
 */
function overview(status) {
  const { graphs } = status;
  /** @type {(of: (graph: GraphStatus) => number) => number} */
  const sum = (of) => graphs.reduce((total, graph) => total + of(graph), 0);
  const watermark = graphs.flatMap((graph) => graph.watermark ?? []).sort()[0];
  const evictedEarly = sum((graph) => graph.window.evicted_early);
  const rejected = Object.entries(status.rejected).filter(([, n]) => n > 0);
  return [
    status.waiting && note("warning", status.waiting),
    status.reload_error &&
      note("error", `The last reload failed, so the earlier rules are still running.\n${status.reload_error}`),
    status.rule_sets > 1 && note("warning", "The instances of this group run different rules."),
    ...status.throttled.map((rule) =>
      note("warning", `The rule ${rule} is too costly for the traffic now, and may miss matches. Its card in Rules has the span.`),
    ),
    evictedEarly > 0 &&
      note("warning", `The size cap has evicted ${plural(evictedEarly, "edge")} that rules could still match.`),
    facts("tiles", [
      ["State", summarise(status).label],
      ["Edges a second", roughly(status.edges_per_second)],
      [
        "Lag",
        plural(
          sum((graph) => graph.partitions.reduce((lag, p) => lag + p.lag, 0)),
          "record",
        ),
      ],
      ["Watermark (UTC)", watermark ? moment(watermark) : "None yet"],
      [
        "Rejected",
        plural(
          rejected.reduce((total, [, n]) => total + n, 0),
          "record",
        ),
      ],
    ]),
    card("Instance", membership(status)),
    graphs.length > 0 && card("Window", windows(graphs)),
    card("Late edges since the start", ...describeLateness(status.lateness)),
    status.histories.length > 0 && card("Histories", describeHistories(status.histories)),
    status.snapshots && card("Snapshots", ...describeSnapshots(status.snapshots)),
    graphs.length > 0 && card("Partitions", partitions(graphs)),
    rejected.length > 0 &&
      card(
        "Rejected since the start",
        facts(
          "facts",
          rejected.map(([reason, n]) => [reason, count(n)]),
        ),
      ),
  ];
}

/**
 * @param {Status} status
 * @returns {HTMLElement}
 */
function membership({ topics, group, members, owned, graph, shards }) {
  const unit = graph === "partition" ? "Partitions" : "Shards";
  return facts("facts", [
    ["Topics", topics.join(", ")],
    ["Group", group],
    ["Instances in the group", count(members)],
    ["One graph for each", graph],
    ["Shards in all", graph !== "partition" && count(shards)],
    [`${unit} owned`, owned.map((id) => `#${id}`).join(", ") || "None"],
  ]);
}

/**
 * @param {GraphStatus[]} graphs
 * @returns {HTMLElement}
 */
function windows(graphs) {
  const figures = ["Edges", "Nodes", "Memory", "Covers", "Edges read", "Repeats dropped"];
  return table(
    [
      { title: "Graph" },
      { title: "State" },
      ...figures.map((title) => ({ title, style: /** @type {const} */ ("number") })),
    ],
    graphs.map(({ id, state, window, edges_read, duplicates }) => [
      String(id),
      state,
      count(window.edges),
      count(window.nodes),
      bytes(window.bytes),
      window.oldest && window.newest && span(Date.parse(window.newest) - Date.parse(window.oldest)),
      count(edges_read),
      count(duplicates),
    ]),
  );
}

/**
 * @param {GraphStatus[]} graphs
 * @returns {HTMLElement}
 */
function partitions(graphs) {
  const figures = ["Partition", "Offset", "End", "Lag"];
  return table(
    [{ title: "Topic" }, ...figures.map((title) => ({ title, style: /** @type {const} */ ("number") }))],
    graphs.flatMap((graph) =>
      graph.partitions.map((p) => [p.topic, String(p.partition), count(p.offset), count(p.end), count(p.lag)]),
    ),
  );
}

/**
 * @param {Page<Reject>} page
 * @returns {Child[]}
 */
function rejects({ items }) {
  const rows = items.map((reject) => [
    reject.time && moment(reject.time),
    reject.reason,
    `${reject.topic} ${reject.partition}:${reject.offset}`,
    html(
      "div",
      {},
      visible(reject.message),
      html("code", { class: "record" }, visible(reject.value ?? "").slice(0, 300)),
    ),
  ]);
  const body = rows.length
    ? table(
        [
          { title: "Time (UTC)" },
          { title: "Reason" },
          { title: "Record", style: "code" },
          { title: "Cause", style: "prose" },
        ],
        rows,
      )
    : empty("No rejected records", "A record that cannot be read, or comes too late, is listed here with its cause.");
  return [card("Recent rejects", body)];
}

/**
 * @param {Page<Notice>} page
 * @returns {Child[]}
 */
function notices({ items }) {
  const rows = items.map((notice) => [
    notice.time && moment(notice.time),
    notice.kind,
    notice.rule,
    visible(notice.message),
  ]);
  const body = rows.length
    ? table([{ title: "Time (UTC)" }, { title: "Kind" }, { title: "Rule" }, { title: "Message", style: "prose" }], rows)
    : empty("No notices", "Weir sends one when a rule reaches a limit or history is lost.");
  return [card("Recent notices", body)];
}
