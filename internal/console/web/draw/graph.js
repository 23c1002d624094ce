// Draws a graph as discs and arrows.
import { svg } from "../dom.js";
import { nodeLink } from "../parts.js";
import { arrowhead, boxAround, enclose, loop, outline, overlap, trace } from "./geometry.js";
import { layOut } from "./layout.js";

/** @import { Box } from "./geometry.js" */
/** @import { Layout, Place, Point, Room } from "./layout.js" */
/** @import { Arc, Graph, Vertex } from "./model.js" */

/** @typedef {{ badge: string, text: string }} Caption */

/**
 * @typedef {object} Style
 * @property {Room} room
 * @property {number} disc The radius of a vertex.
 * @property {(arc: Arc) => Caption} [caption]
 * @property {string} description For those who cannot see the drawing.
 */

// Labels are monospaced, so their widths are known before they are drawn.
const letterWidth = 7;
const lineHeight = 14;
const captionHeight = 20;
// More captions than this would hide the arrows, which then show theirs under the pointer.
const mostCaptions = { ring: 48, chain: 48, layers: 48, circle: 14 };

/**
 * @param {Graph} graph
 * @param {Style} style
 * @returns {SVGSVGElement}
 */
export function drawGraph(graph, style) {
  const layout = layOut(graph, style.room);
  /** @type {Box[]} */
  const taken = [];
  const vertices = [...layout.places].map(([vertex, place]) =>
    drawVertex(vertex, place, radiusOf(vertex, style), taken),
  );
  const routes = graph.arcs.map((arc) => ({ arc, line: route(arc, layout, style) }));
  const arrows = routes.map(({ arc, line }) => drawArrow(arc, line, style));
  const captions = routes.map(({ arc, line }) => {
    const caption = routes.length <= mostCaptions[layout.shape] ? style.caption?.(arc) : undefined;
    const others = routes.flatMap((other) => (other.arc === arc ? [] : other.line));
    return caption && drawCaption(arc, caption, spots(arc, line, graph), others, taken);
  });
  const box = enclose([...taken, ...routes.flatMap(({ line }) => line.map((p) => boxAround(p, 0, 0)))], 8);
  const [width, height] = [box.right - box.left, box.bottom - box.top];
  const frame = { width, height, viewBox: `${box.left} ${box.top} ${width} ${height}` };
  return svg(
    "svg",
    { ...frame, class: "graph", "data-shape": layout.shape, role: "group", "aria-label": style.description },
    ...arrows,
    ...captions,
    ...vertices,
  );
}

/**
 * @param {Vertex} vertex
 * @param {Style} style
 * @returns {number}
 */
function radiusOf(vertex, style) {
  return style.disc * { key: 1.35, bundle: 1.25, plain: 1, inner: 0.7 }[vertex.kind];
}

/**
 * @param {Vertex} vertex
 * @param {Place} place
 * @param {number} radius
 * @param {Box[]} taken Receives the space that the vertex fills.
 * @returns {SVGElement}
 */
function drawVertex(vertex, place, radius, taken) {
  const lines = [vertex.label, vertex.role].filter(Boolean);
  const width = letterWidth * Math.max(0, ...lines.map((line) => line.length));
  const height = lineHeight * lines.length;
  const [dx, dy] = { left: [-1, 0], right: [1, 0], above: [0, -1], below: [0, 1] }[place.side];
  const centre = { x: place.x + dx * (radius + 10 + width / 2), y: place.y + dy * (radius + 6 + height / 2) };
  taken.push(boxAround(place, 2 * radius + 20, 2 * radius + 8), boxAround(centre, width, height));

  const x = centre.x - (dx * width) / 2;
  const anchor = ["end", "middle", "start"][dx + 1];
  const labels = lines.map((line, i) =>
    svg(
      "text",
      { x, y: centre.y - height / 2 + lineHeight * (i + 0.5), "text-anchor": anchor, class: i ? "role" : "name" },
      line,
    ),
  );
  const offsets = vertex.kind === "bundle" ? [8, 4, 0] : [0];
  const discs = offsets.map((offset) => svg("circle", { cx: place.x, cy: place.y + offset, r: radius }));
  const parts = [svg("title", {}, vertex.title), ...discs, ...labels];
  const kind = `vertex ${vertex.kind}${vertex.free ? " free" : ""}`;
  return vertex.node === undefined
    ? svg("g", { class: kind }, ...parts)
    : svg("a", { class: kind, href: nodeLink(vertex.node) }, ...parts);
}

/**
 * The line of an arc, from clear of one disc to the base of its arrowhead.
 * @param {Arc} arc
 * @param {Layout} layout
 * @param {Style} style
 * @returns {Point[]}
 */
function route(arc, layout, style) {
  const [from, to] = [arc.from, arc.to].map((vertex) => /** @type {Place} */ (layout.places.get(vertex)));
  const along = from === to ? loop(from, from.side === "above" ? 1 : -1) : layout.course(arc, from, to);
  const head = arc.undirected ? 0 : 1 + headSize(arc, style);
  return trace(along, radiusOf(arc.from, style) + 3, radiusOf(arc.to, style) + 3 + head);
}

/**
 * @param {Arc} arc
 * @returns {number} The line's width, which grows with the number of edges.
 */
function weight(arc) {
  return 1.5 + Math.min(4, Math.log2(arc.steps.length) / 2);
}

/**
 * @param {Arc} arc
 * @param {Style} style
 * @returns {number}
 */
function headSize(arc, style) {
  return style.disc * 0.6 + 2 * weight(arc);
}

/**
 * @param {Arc} arc
 * @returns {string} The value of data-orders, which ties the drawings of an edge together.
 */
function orders(arc) {
  return arc.steps.map((step) => step.order).join(" ");
}

/**
 * @param {Arc} arc
 * @param {Point[]} line
 * @param {Style} style
 * @returns {SVGElement}
 */
function drawArrow(arc, line, style) {
  const caption = style.caption?.(arc);
  return svg(
    "g",
    { class: arc.absent ? "arrow absent" : "arrow", "data-orders": orders(arc) },
    caption && svg("title", {}, `${caption.badge}: ${arc.from.label} to ${arc.to.label} ${caption.text}`),
    svg("polyline", { points: outline(line), "stroke-width": weight(arc) }),
    !arc.undirected && svg("polygon", { points: outline(arrowhead(line, headSize(arc, style))) }),
    arc.absent && drawCross(line[Math.floor(line.length / 2)]),
  );
}

/**
 * @param {Point} centre
 * @returns {SVGElement}
 */
function drawCross({ x, y }) {
  return svg(
    "g",
    { class: "cross", transform: `translate(${x} ${y})` },
    svg("circle", { r: 7 }),
    svg("path", { d: "M-3.5 -3.5l7 7m0 -7l-7 7" }),
  );
}

/**
 * Where a caption may go, best first: toward the end that has fewer arcs.
 * @param {Arc} arc
 * @param {Point[]} line
 * @param {Graph} graph
 * @returns {Point[]}
 */
function spots(arc, line, graph) {
  const leaving = graph.arcs.filter((other) => other.from === arc.from).length;
  const arriving = graph.arcs.filter((other) => other.to === arc.to).length;
  const plain = arc.from === arc.to || (leaving === 1 && arriving === 1);
  const inset = Math.min(leaving, arriving) === 1 ? 0.16 : 0.28;
  const best = (plain ? 0.53 : leaving > arriving ? 1 - inset : inset) * (line.length - 1);
  return [...line.keys()].sort((a, b) => Math.abs(a - best) - Math.abs(b - best)).map((i) => line[i]);
}

/**
 * @param {Arc} arc
 * @param {Caption} caption
 * @param {Point[]} choices
 * @param {Point[]} otherLines
 * @param {Box[]} taken Receives the space that the caption fills.
 * @returns {SVGElement}
 */
function drawCaption(arc, caption, choices, otherLines, taken) {
  const badge = Math.max(captionHeight, letterWidth * caption.badge.length + 10);
  const text = caption.text ? letterWidth * caption.text.length + 12 : 0;
  /** @type {(box: Box) => number} */
  const clutter = (box) =>
    taken.reduce((sum, other) => sum + overlap(box, other), 0) +
    otherLines.reduce((sum, p) => sum + overlap(box, boxAround(p, 4, 4)), 0);
  let [box, least] = [boxAround(choices[0], badge + text, captionHeight), Infinity];
  for (const choice of choices) {
    const candidate = boxAround(choice, badge + text, captionHeight);
    const cost = clutter(candidate);
    if (cost < least) [box, least] = [candidate, cost];
    if (cost === 0) break;
  }
  taken.push(box);

  const pill = { x: box.left, y: box.top, height: captionHeight, rx: captionHeight / 2 };
  const y = box.top + captionHeight / 2;
  return svg(
    "g",
    { class: "caption", "data-orders": orders(arc) },
    svg("rect", { ...pill, width: badge + text }),
    svg("rect", { ...pill, width: badge, class: "badge" }),
    svg("text", { x: box.left + badge / 2, y, class: "order" }, caption.badge),
    text > 0 && svg("text", { x: box.right - text / 2 - 1, y }, caption.text),
  );
}
