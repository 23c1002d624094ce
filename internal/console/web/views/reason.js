// Says in a sentence why a rule fired, with the values from one of its alerts.
import { numberOf } from "../draw/model.js";
import { attributeValue, count, grouped, plural, short, span, spell, unlessPeriod } from "../format.js";

/** @import { Alert, Edge, Rule } from "../api.js" */

const list = new Intl.ListFormat("en-GB");
// A sentence names at most this many accounts, and as many attributes.
const mostNamed = 4;

/** @type {Record<string, string>} */
const aggregateWords = { sum: "total", min: "lowest", max: "highest", avg: "average", stddev: "deviation in" };

/**
 * @param {Alert} alert
 * @param {Rule | undefined} rule The version that fired, if it is known. The values that it tests are given too.
 * @returns {string}
 */
export function reason(alert, rule) {
  const ms = Date.parse(alert.end) - Date.parse(alert.start);
  const took = ms > 0 ? `in ${span(ms)}` : "at one time";
  const what = alert.values
    ? `${roles(alert.key ?? {})} had ${list.format(aggregates(alert))}, ${took}`
    : route(alert, took);
  const absences = (rule?.unless ?? []).map((entry) => `no ${entry.link.name || "such"} edge ${unlessPeriod(entry)}`);
  const absent = absences.length ? ` There was ${list.format(absences)}.` : "";
  return `${what}${rule ? otherValues(alert.edges, rule) : ""}.${absent}`;
}

/**
 * @param {Record<string, string>} nodes
 * @returns {string} Such as "acc-1 (origin) and acc-9 (target)".
 */
function roles(nodes) {
  const named = Object.entries(nodes).map(([role, name]) => `${short(String(name))} (${role})`);
  return list.format(few(named, "other"));
}

/**
 * @param {string[]} items
 * @param {string} noun
 * @returns {string[]}
 */
function few(items, noun) {
  return items.length <= mostNamed
    ? items
    : [...items.slice(0, mostNamed - 1), plural(items.length - mostNamed + 1, noun)];
}

/**
 * The values of having, in words.
 * @param {Alert} alert
 * @returns {string[]}
 */
function aggregates(alert) {
  return Object.entries(alert.values ?? {}).map(([term, value]) => {
    const [, kind = "", name, attribute] = /^(\w+)\((\w+)(?:\.(\w+))?\)$/.exec(term) ?? [];
    const figure =
      attribute === "amount" && kind !== "count" ? sum(value ?? "unknown") : grouped(spell(value ?? "unknown"));
    const ending = figure === "1" ? "" : "s";
    if (kind === "count" && attribute) return `${figure} different value${ending} of ${attribute}`;
    if (kind === "count")
      return `${figure} ${name} ${alert.edges.some((e) => e.as === name) ? "edge" : "account"}${ending}`;
    if (attribute && attribute !== "amount" && (kind === "min" || kind === "max")) {
      return `${attribute} of at ${kind === "min" ? "least" : "most"} ${figure}`;
    }
    if (attribute && Object.hasOwn(aggregateWords, kind)) {
      return `${kind === "avg" ? "an" : "a"} ${aggregateWords[kind]} ${name} ${attribute} of ${figure}`;
    }
    return `${term} of ${figure}`;
  });
}

/**
 * @param {Edge} edge
 * @returns {string} "" if it has none.
 */
function amountOf(edge) {
  return Number.isNaN(numberOf(edge.attrs?.amount)) ? "" : sum(edge.attrs?.amount ?? "");
}

/**
 * @param {string | number | boolean} value
 * @returns {string} An amount, with two places at least if it has any.
 */
function sum(value) {
  return grouped(spell(value)).replace(/\.\d$/, "$&0");
}

/**
 * @param {Alert} alert
 * @returns {string} Such as " of 5,950 to 7,400", or "" unless every amount is known.
 */
function amountRange({ edges, truncated }) {
  if (truncated || edges.length === 0 || !edges.every(amountOf)) return "";
  const sorted = edges.toSorted((a, b) => numberOf(a.attrs?.amount) - numberOf(b.attrs?.amount)).map(amountOf);
  return ` of ${[...new Set([sorted[0], sorted.at(-1)])].join(" to ")}`;
}

/**
 * Follows the edges as one route, if they form one.
 * @param {Alert} alert
 * @param {string} took
 * @returns {string}
 */
function route(alert, took) {
  const hops = alert.truncated || alert.edges.length === 0 ? undefined : inLine(alert.edges);
  if (!hops) {
    const edges = plural(alert.edge_count ?? alert.edges.length, "edge");
    return `${edges}${amountRange(alert)}${Object.keys(alert.nodes).length ? ` around ${roles(alert.nodes)}` : ""} fitted the pattern ${took}`;
  }
  const [first, last] = [hops[0], hops[hops.length - 1]];
  const [from, to, sent, arrived] = [short(first.src), short(last.dst), amountOf(first), amountOf(last)];
  if (hops.length === 1) return sent ? `${from} sent ${sent} to ${to}` : `An edge led from ${from} to ${to}`;
  const through = `through ${list.format(
    few(
      hops.slice(1).map((hop) => short(hop.src)),
      "other account",
    ),
  )}`;
  const closes = first.src === last.dst;
  if (!sent || !arrived)
    return `${plural(hops.length, "edge")} led from ${from} ${through} ${closes ? "and back" : `to ${to}`}, ${took}`;
  const ratio = numberOf(last.attrs?.amount) / numberOf(first.attrs?.amount);
  const [sentIn, arrivedIn] = [first, last].map((edge) => short(spell(edge.attrs?.currency ?? "")));
  const share = ratio > 0 && Number.isFinite(ratio) ? ` (${count(100 * ratio)}%)` : "";
  // One currency is no share of another.
  const [out, back] =
    sentIn === arrivedIn ? [sent, arrived + share] : [`${sent} ${sentIn}`.trim(), `${arrived} ${arrivedIn}`.trim()];
  return `${out} left ${from}, and ${back} ${closes ? "came back" : `reached ${to}`} ${through}, ${took}`;
}

/**
 * @param {Edge[]} edges
 * @returns {Edge[] | undefined} The edges end to end, if they are one path or one ring.
 */
function inLine(edges) {
  const leaving = new Map(edges.map((edge) => [edge.src, edge]));
  const reached = new Set(edges.map((edge) => edge.dst));
  const line = new Set([edges.find((edge) => !reached.has(edge.src)) ?? edges[0]]);
  for (const edge of line) line.add(leaving.get(edge.dst) ?? edge);
  return line.size === edges.length ? [...line] : undefined;
}

/**
 * The attributes besides the amount that the rule's where reads, such as histories.
 * @param {Edge[]} edges
 * @param {Rule} rule
 * @returns {string}
 */
function otherValues(edges, rule) {
  const told = new Set();
  const reads = [...rule.where.matchAll(/(\w+)\)?\.(\w+)/g)].map(([, as, name]) => ({ as, name }));
  for (const { as, name } of reads) {
    const values = edges.flatMap((edge) =>
      edge.as === as && Object.hasOwn(edge.attrs ?? {}, name) ? [edge.attrs?.[name]] : [],
    );
    const definition = rule.computed.find((c) => c.name === name)?.definition;
    const spelled = [...new Set(values.map((v = "") => (definition ? attributeValue(v, definition) : short(spell(v)))))];
    // A value that is tested on every edge, and is the same on all, is said once.
    const isCommon = edges.every(
      (edge) => edge.attrs?.[name] === values[0] && reads.some((read) => read.as === edge.as && read.name === name),
    );
    const whose = isCommon || edges.every((edge) => edge.as === as) ? "" : `${as}.`;
    if (name !== "amount" && spelled.length) told.add(`${whose}${name} is ${few(spelled, "other").join(" / ")}`);
  }
  return told.size ? `, where ${list.format(few([...told], "other value"))}` : "";
}
