// Turns the edges of an alert or a case into a graph that is small enough to read.
import { plural, short, visible } from "../format.js";

/** @import { Alert } from "../api.js" */

/** @typedef {Pick<Alert, "edges" | "edge_count" | "key"> & { nodes?: Alert["nodes"] }} Subject An alert, or a case. */

/**
 * A node, or a bundle of nodes that play the same part.
 * @typedef {object} Vertex
 * @property {string} label
 * @property {string} title The label in full.
 * @property {string} role The node's name in the pattern, if it has one.
 * @property {"key" | "plain" | "bundle" | "inner"} kind
 * @property {string} [node] The node's name, unless it is a bundle.
 * @property {boolean} [free] In a pattern: it may be the same node as another.
 */

/**
 * One edge of the subject.
 * @typedef {object} Step
 * @property {number} order Its place in the log, from 1.
 * @property {Vertex} from
 * @property {Vertex} to
 * @property {string} as
 * @property {number} time In milliseconds.
 * @property {number} amount NaN where it has none.
 * @property {unknown} [currency]
 * @property {boolean} [undirected] In a pattern: it may point either way.
 * @property {boolean} [absent] In a pattern: it is an entry of unless, which must not happen.
 */

/**
 * All the steps of one kind from one vertex to another.
 * @typedef {{ from: Vertex, to: Vertex, steps: Step[], undirected: boolean, absent: boolean }} Arc
 */

/** @typedef {{ vertices: Vertex[], arcs: Arc[], steps: Step[] }} Graph */

// A crowd of more than largestCrowd like nodes is drawn as its keptOfCrowd largest and one bundle.
const largestCrowd = 12;
const keptOfCrowd = 8;
const mostVertices = 36;

/**
 * The attribute that drawings show: amount, or else the first that is a number.
 * @param {Subject} subject
 * @returns {string | undefined}
 */
export function amountAttribute(subject) {
  const numeric = subject.edges.flatMap((edge) =>
    Object.entries(edge.attrs ?? {}).flatMap(([name, value]) => (Number.isNaN(numberOf(value)) ? [] : [name])),
  );
  return numeric.includes("amount") ? "amount" : numeric[0];
}

/**
 * @param {string | number | boolean | undefined} value
 * @returns {number}
 */
export function numberOf(value) {
  return /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i.test(String(value)) ? Number(value) : NaN;
}

/**
 * The sum of the amounts that are known, or NaN if none is.
 * @param {Step[]} steps
 * @returns {number}
 */
export function total(steps) {
  const known = steps.filter((step) => !Number.isNaN(step.amount));
  return known.length ? Number(known.reduce((sum, step) => sum + step.amount, 0).toPrecision(14)) : NaN;
}

/**
 * @param {Subject} subject
 * @returns {Graph}
 */
export function graphOfEdges(subject) {
  let steps = bundle(stepsOf(subject), (v, own, index) =>
    own.map((s) => (s.from === v ? `>${index(s.to)}` : `<${index(s.from)}`)),
  );
  if (graphOf(steps).vertices.length > mostVertices) {
    steps = bundle(steps, (v, own) => own.map((s) => (s.from === v ? `>${s.as}` : `<${s.as}`)));
  }
  return graphOf(steps);
}

/**
 * @param {Step[]} steps
 * @returns {Graph} Its vertices and arcs are in order of first appearance.
 */
export function graphOf(steps) {
  const vertices = [...new Set(steps.flatMap((step) => [step.from, step.to]))];
  const pairs = Map.groupBy(
    steps,
    (step) => `${vertices.indexOf(step.from)} ${vertices.indexOf(step.to)} ${step.absent}`,
  );
  const arcs = [...pairs.values()].map((same) => ({
    from: same[0].from,
    to: same[0].to,
    steps: same,
    undirected: same.every((step) => step.undirected),
    absent: Boolean(same[0].absent),
  }));
  return { vertices, arcs, steps };
}

/**
 * @param {Subject} subject
 * @returns {Step[]}
 */
function stepsOf(subject) {
  const attribute = amountAttribute(subject) ?? "";
  const keys = new Set(Object.values(subject.key ?? {}));
  const roles = new Map(Object.entries(subject.nodes ?? {}).map(([role, node]) => [node, role]));
  /** @type {Map<string, Vertex>} */
  const vertices = new Map();
  /** @type {(node: string) => Vertex} */
  const vertex = (node) => {
    const kind = keys.has(node) ? "key" : "plain";
    const found = vertices.get(node) ?? {
      node,
      label: short(node),
      title: visible(node),
      role: roles.get(node) ?? "",
      kind,
    };
    vertices.set(node, found);
    return found;
  };
  const firstOrder = (subject.edge_count ?? subject.edges.length) - subject.edges.length + 1;
  return subject.edges.map((edge, i) => ({
    order: firstOrder + i,
    from: vertex(edge.src),
    to: vertex(edge.dst),
    as: edge.as ?? "",
    time: Date.parse(edge.time),
    amount: numberOf(edge.attrs?.[attribute]),
    currency: edge.attrs?.currency,
  }));
}

/**
 * Merges the smaller members of each crowd of vertices that have the same traits.
 * @param {Step[]} steps
 * @param {(vertex: Vertex, own: Step[], index: (v: Vertex) => number) => string[]} traits
 * @returns {Step[]}
 */
function bundle(steps, traits) {
  const ends = steps.flatMap((step) => [step.from, step.to].map((vertex) => ({ vertex, step })));
  const members = [...Map.groupBy(ends, (end) => end.vertex)].map(([vertex, own]) => ({
    vertex,
    own: own.map((end) => end.step),
  }));
  const indexes = new Map(members.map((member, i) => [member.vertex, i]));
  const crowds = Map.groupBy(
    members.filter((member) => member.vertex.kind === "plain"),
    ({ vertex, own }) => [...new Set(traits(vertex, own, (v) => indexes.get(v) ?? -1))].sort().join(),
  );
  /** @type {Map<Vertex, Vertex>} */
  const merged = new Map();
  for (const crowd of crowds.values()) {
    if (crowd.length <= largestCrowd) continue;
    const rest = crowd.sort((a, b) => total(b.own) - total(a.own) || b.own.length - a.own.length).slice(keptOfCrowd);
    const label = plural(rest.length, "more node");
    /** @type {Vertex} */
    const vertex = { label, title: `${label}, listed under Edges`, role: "", kind: "bundle" };
    for (const member of rest) merged.set(member.vertex, vertex);
  }
  return steps.map((step) => ({
    ...step,
    from: merged.get(step.from) ?? step.from,
    to: merged.get(step.to) ?? step.to,
  }));
}
