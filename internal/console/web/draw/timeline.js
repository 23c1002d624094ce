// Draws a graph as a timeline: a lane for each vertex, and an arrow between lanes for each edge.
import { svg } from "../dom.js";
import { amount } from "../format.js";
import { arrowhead, outline } from "./geometry.js";

/** @import { Graph, Step, Vertex } from "./model.js" */

const gutter = 138;
const inset = 26;
const badgeRadius = 9;

const [second, minute, hour, day] = [1000, 60_000, 3_600_000, 86_400_000];
const tickSizes = [
  ...[1, 10, 100, 250, second],
  ...[2, 5, 15, 30].map((n) => n * second),
  ...[1, 2, 5, 10, 15, 30].map((n) => n * minute),
  ...[1, 2, 3, 6, 12].map((n) => n * hour),
  ...[1, 2, 7, 30, 90, 365].map((n) => n * day),
];

/**
 * @param {Graph} graph
 * @param {number} width
 * @returns {SVGSVGElement}
 */
export function drawTimeline(graph, width) {
  const lanes = graph.vertices.toSorted((a, b) => rank(a, graph) - rank(b, graph));
  const laneHeight = lanes.length > 6 ? 23 : 28;
  const bottom = laneHeight * lanes.length + 4;
  const [start, end] = [graph.steps[0].time, graph.steps[graph.steps.length - 1].time];
  const [left, right] = [gutter + inset, width - inset - 10];
  /** @type {(time: number) => number} */
  const x = (time) => left + (right - left) * (end > start ? (time - start) / (end - start) : 0.5);
  /** @type {(vertex: Vertex) => number} */
  const y = (vertex) => laneHeight * (lanes.indexOf(vertex) + 0.5);

  const [bundled, single] = [true, false].map((wanted) => graph.steps.filter((step) => isBundled(step) === wanted));
  const exact = single.map((step) => x(step.time));
  const gap = badgeWidth(graph.steps[graph.steps.length - 1]) + 2;
  const numbered = single.length * gap < 0.75 * (right - left);
  const xs = numbered ? spread(exact, gap, right) : exact;
  const marks = single.map((step, i) => (numbered ? drawStep : drawThinStep)(step, xs[i], y(step.from), y(step.to)));
  const height = bottom + 22;
  return svg(
    "svg",
    {
      class: "timeline",
      width,
      height,
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": "The edges in time, with a lane for each node",
    },
    ...ticks(start, end, (right - left) / 110).map(({ time, label }) =>
      svg(
        "g",
        { class: "tick" },
        svg("line", { x1: x(time), x2: x(time), y2: bottom }),
        svg("text", { x: x(time), y: bottom + 13 }, label),
      ),
    ),
    ...lanes.map((vertex) =>
      svg(
        "g",
        { class: `lane ${vertex.kind}` },
        svg("title", {}, vertex.title),
        svg("line", { x1: gutter, x2: width, y1: y(vertex), y2: y(vertex) }),
        svg("text", { x: gutter - 12, y: y(vertex) }, vertex.label),
      ),
    ),
    ...bundled.map((step) => drawTick(step, x(step.time), y(step.from.kind === "bundle" ? step.from : step.to))),
    ...marks,
  );
}

/**
 * Puts the lanes of pure senders first and of pure receivers last, so that money flows down the page.
 * @param {Vertex} vertex
 * @param {Graph} graph
 * @returns {number}
 */
function rank(vertex, graph) {
  const sends = graph.arcs.some((arc) => arc.from === vertex);
  const receives = graph.arcs.some((arc) => arc.to === vertex);
  return Number(receives) - Number(sends) + (vertex.kind === "bundle" ? 0.5 : 0);
}

/**
 * @param {Step} step
 * @returns {boolean}
 */
function isBundled(step) {
  return step.from.kind === "bundle" || step.to.kind === "bundle";
}

/**
 * @param {Step} step
 * @returns {number}
 */
function badgeWidth(step) {
  return Math.max(2 * badgeRadius, 6 + 7 * String(step.order).length);
}

/**
 * Moves rising positions apart until they are a gap from one another, so that edges at one time all show.
 * @param {number[]} positions
 * @param {number} gap
 * @param {number} limit
 * @returns {number[]}
 */
function spread(positions, gap, limit) {
  let least = -Infinity;
  return positions
    .map((position) => (least = Math.max(position, least + gap)))
    .map((position, i) => Math.min(position, limit - gap * (positions.length - 1 - i)));
}

/**
 * @param {number} start
 * @param {number} end
 * @param {number} most
 * @returns {{ time: number, label: string }[]}
 */
function ticks(start, end, most) {
  const size = tickSizes.find((candidate) => (end - start) / candidate <= most) ?? end - start;
  const [from, to] =
    size >= day
      ? [0, 10]
      : end - start >= day
        ? [5, 16]
        : [11, size >= minute ? 16 : size >= second || end === start ? 19 : 23];
  const found = [];
  for (let time = Math.ceil(start / size) * size; time <= end; time += size) {
    found.push({ time, label: new Date(time).toISOString().slice(from, to).replace("T", " ") });
  }
  return found;
}

/**
 * @param {Step} step
 * @param {number} x
 * @param {number} from
 * @param {number} to
 * @returns {SVGElement}
 */
function drawStep(step, x, from, to) {
  const width = badgeWidth(step);
  const line = [
    { x, y: from },
    { x, y: to - 8 * Math.sign(to - from) },
  ];
  return svg(
    "g",
    { class: "step", "data-orders": step.order },
    title(step),
    from !== to && svg("polyline", { points: outline(line) }),
    from !== to && svg("polygon", { points: outline(arrowhead(line, 8)) }),
    svg("rect", {
      x: x - width / 2,
      y: from - badgeRadius,
      width,
      height: 2 * badgeRadius,
      rx: badgeRadius,
      class: "badge",
    }),
    svg("text", { x, y: from, class: "order" }, String(step.order)),
  );
}

/**
 * A step without its number, for when the numbers would not fit side by side.
 * @param {Step} step
 * @param {number} x
 * @param {number} from
 * @param {number} to
 * @returns {SVGElement}
 */
function drawThinStep(step, x, from, to) {
  return svg(
    "g",
    { class: "step thin", "data-orders": step.order },
    title(step),
    svg("polyline", {
      points: outline([
        { x, y: from },
        { x, y: to },
      ]),
    }),
    svg("circle", { cx: x, cy: from, r: 2.5, class: "badge" }),
  );
}

/**
 * Marks an edge on a bundle's lane. So many lines between lanes would hide the rest.
 * @param {Step} step
 * @param {number} x
 * @param {number} y
 * @returns {SVGElement}
 */
function drawTick(step, x, y) {
  return svg(
    "rect",
    { class: "tally", "data-orders": step.order, x: x - 0.5, y: y - 7, width: 1, height: 14 },
    title(step),
  );
}

/**
 * @param {Step} step
 * @returns {SVGElement}
 */
function title(step) {
  const sum = Number.isNaN(step.amount) ? "" : `, ${amount(step.amount)}`;
  return svg("title", {}, `${step.order}: ${step.from.label} to ${step.to.label}${sum}`);
}
