// Places a graph's vertices: a ring on a circle, a long chain in rows, and anything else in columns along its arrows,
// or round a circle if it is small and holds a ring, or if the columns would not fit.
import { curve, sweep } from "./geometry.js";

/** @import { Curve } from "./geometry.js" */
/** @import { Arc, Graph, Vertex } from "./model.js" */

/** @typedef {{ x: number, y: number }} Point */
/** @typedef {Point & { side: "left" | "right" | "above" | "below" }} Place The side is where the label goes. */
/** @typedef {{ width: number, row: number, column: number, margin: number, radius: number }} Room In pixels. */

/**
 * @typedef {object} Layout
 * @property {"ring" | "chain" | "layers" | "circle"} shape
 * @property {Map<Vertex, Place>} places
 * @property {(arc: Arc, from: Point, to: Point) => Curve} course
 */

/**
 * @param {Graph} graph
 * @param {Room} room
 * @returns {Layout}
 */
export function layOut(graph, room) {
  // An absent edge between two nodes of the pattern leaves its shape alone, and goes beside the other arcs.
  const present = new Set(graph.arcs.flatMap((arc) => (arc.absent ? [] : [arc.from, arc.to])));
  /** @type {(arc: Arc) => boolean} */
  const beside = (arc) => arc.absent && present.has(arc.from) && present.has(arc.to);
  const layout = arrange({ ...graph, arcs: graph.arcs.filter((arc) => !beside(arc)) }, room);
  /** @type {Layout["course"]} */
  const course = (arc, from, to) => {
    if (!beside(arc)) return layout.course(arc, from, to);
    return curve(from, to, layout.shape === "ring" ? 0 : from.x < to.x ? 0.25 : -0.25);
  };
  return { ...layout, course };
}

/**
 * @param {Graph} graph
 * @param {Room} room
 * @returns {Layout}
 */
function arrange(graph, room) {
  const arcs = graph.arcs.filter((arc) => arc.from !== arc.to);
  const line = singleFile(graph.vertices, arcs);
  if (line && arcs.length === line.length) return ring(line, room);
  if (line) return chain(line, room);
  const depth = depths(graph.vertices, arcs);
  const columns = new Set(graph.vertices.map(depth)).size;
  const holdsRing = graph.vertices.length <= 10 && arcs.some((arc) => depth(arc.from) - depth(arc.to) > 1);
  if (holdsRing || (columns > 4 && (columns - 1) * room.column > room.width)) return circle(graph.vertices, arcs, room);
  // A loop needs a row's room of its own.
  return layers(graph.vertices, arcs, arcs.length < graph.arcs.length ? { ...room, row: 1.8 * room.row } : room);
}

/**
 * The vertices along the arrows, if the graph is one path or one cycle.
 * @param {Vertex[]} vertices
 * @param {Arc[]} arcs
 * @returns {Vertex[] | undefined}
 */
function singleFile(vertices, arcs) {
  const next = new Map(arcs.map((arc) => [arc.from, arc.to]));
  const reached = new Set(next.values());
  if (reached.size < arcs.length) return undefined;
  const line = new Set([vertices.find((v) => !reached.has(v)) ?? vertices[0]]);
  for (const vertex of line) line.add(next.get(vertex) ?? vertex);
  return line.size === vertices.length ? [...line] : undefined;
}

/**
 * @param {Vertex[]} line
 * @param {Room} room
 * @returns {Layout}
 */
function ring(line, room) {
  const places = onCircle(line, room.radius * Math.max(1, line.length / 5.2));
  // This bend makes each arc a piece of the circle itself.
  const bend = Math.tan(Math.PI / 2 / Math.max(line.length, 3)) / 2;
  return { shape: "ring", places, course: (_, from, to) => curve(from, to, bend) };
}

/**
 * Follows the arrows to order the vertices, so that most arcs join neighbours. The others cross as chords.
 * @param {Vertex[]} vertices
 * @param {Arc[]} arcs
 * @param {Room} room
 * @returns {Layout}
 */
function circle(vertices, arcs, room) {
  /** @type {Set<Vertex>} */
  const line = new Set();
  /** @type {(vertex: Vertex) => void} */
  const visit = (vertex) => {
    if (line.has(vertex)) return;
    line.add(vertex);
    for (const arc of arcs) if (arc.from === vertex) visit(arc.to);
  };
  vertices.forEach(visit);
  const places = onCircle([...line], room.radius * Math.max(1.5, line.size / 11));
  return { shape: "circle", places, course: (_, from, to) => curve(from, to, 0.06) };
}

/**
 * @param {Vertex[]} line
 * @param {number} radius
 * @returns {Map<Vertex, Place>}
 */
function onCircle(line, radius) {
  const start = line.length === 2 ? Math.PI : -Math.PI / 2;
  /** @type {Map<Vertex, Place>} */
  const places = new Map();
  line.forEach((vertex, i) => {
    const angle = start + (2 * Math.PI * i) / line.length;
    const [x, y] = [Math.cos(angle), Math.sin(angle)];
    const side = x > 0.1 ? "right" : x < -0.1 ? "left" : y < 0 ? "above" : "below";
    places.set(vertex, { x: radius * x, y: radius * y, side });
  });
  return places;
}

/**
 * @param {Vertex[]} line
 * @param {Room} room
 * @returns {Layout}
 */
function chain(line, room) {
  const span = room.width - room.margin;
  const rows = Math.ceil(line.length / Math.max(3, Math.floor(span / room.column) + 1));
  const perRow = Math.ceil(line.length / rows);
  const gap = Math.min(1.6 * room.column, span / Math.max(1, perRow - 1));
  /** @type {Map<Vertex, Place>} */
  const places = new Map();
  line.forEach((vertex, i) => {
    const row = Math.floor(i / perRow);
    const column = row % 2 ? perRow - 1 - (i % perRow) : i % perRow;
    const turns = i % perRow === perRow - 1 && row < rows - 1;
    places.set(vertex, { x: column * gap, y: row * 3 * room.row, side: turns ? "above" : "below" });
  });
  return { shape: "chain", places, course: (_, from, to) => curve(from, to, 0) };
}

/**
 * @param {Vertex[]} vertices
 * @param {Arc[]} arcs
 * @param {Room} room
 * @returns {Layout}
 */
function layers(vertices, arcs, room) {
  const depth = depths(vertices, arcs);
  const columns = [...Map.groupBy(vertices, depth)].sort(([a], [b]) => a - b).map(([, column]) => column);
  const last = columns.length - 1;
  const gap = Math.max(room.column, Math.min(2.6 * room.column, (room.width - 2 * room.margin) / Math.max(1, last)));
  const forward = arcs.filter((arc) => depth(arc.to) - depth(arc.from) === 1);
  /** @type {(arc: Arc, end: "from" | "to") => boolean} */
  const alone = (arc, end) => forward.every((other) => other === arc || other[end] !== arc[end]);
  // Arcs that cross need taller columns than the spokes of a fan do.
  const meshed = forward.some((arc) => !alone(arc, "from") && !alone(arc, "to"));
  /** @type {Map<Vertex, Place>} */
  const places = new Map();
  columns.forEach((column, i) => {
    const inner = i > 0 && i < last;
    const row = room.row * Math.max(inner ? 1.7 : 1, Math.min(4.5, (meshed ? 8 : 4) / Math.max(1, column.length - 1)));
    untangled(column, arcs, places).forEach((vertex, k) => {
      const y = (k - (column.length - 1) / 2) * (meshed ? row : Math.min(row, 1.9 * room.row));
      const between = y > 0 && column.length < 3 ? "below" : "above";
      places.set(vertex, { x: i * gap, y, side: inner ? between : i === 0 ? "left" : "right" });
    });
  });
  /** @type {Layout["course"]} */
  const course = (arc, from, to) => {
    if (!forward.includes(arc)) return curve(from, to, 0.17);
    // The spokes of a fan run level beside their own nodes, where their captions go.
    if (alone(arc, "from")) return sweep(from, to, 0.62);
    return alone(arc, "to") ? sweep(from, to, 0.38) : curve(from, to, 0);
  };
  return { shape: "layers", places, course };
}

/**
 * Each vertex's column: the longest way to it, leaving out the arcs that would close a cycle.
 * @param {Vertex[]} vertices
 * @param {Arc[]} arcs
 * @returns {(vertex: Vertex) => number}
 */
function depths(vertices, arcs) {
  /** @type {Map<Vertex, Vertex[]>} */
  const before = new Map(vertices.map((vertex) => [vertex, []]));
  for (const arc of arcs) {
    const ancestors = new Set([arc.from]);
    for (const vertex of ancestors) before.get(vertex)?.forEach((v) => ancestors.add(v));
    if (!ancestors.has(arc.to)) before.get(arc.to)?.push(arc.from);
  }
  /** @type {Map<Vertex, number>} */
  const known = new Map();
  /** @type {(vertex: Vertex) => number} */
  const depth = (vertex) => {
    const found = known.get(vertex) ?? 1 + Math.max(-1, ...(before.get(vertex) ?? []).map(depth));
    known.set(vertex, found);
    return found;
  };
  return depth;
}

/**
 * Orders a column by the mean height of its neighbours so far, with a bundle last.
 * @param {Vertex[]} column
 * @param {Arc[]} arcs
 * @param {Map<Vertex, Place>} places
 * @returns {Vertex[]}
 */
function untangled(column, arcs, places) {
  /** @type {(vertex: Vertex) => number} */
  const height = (vertex) => {
    const ys = arcs.flatMap((arc) => (arc.to === vertex ? (places.get(arc.from)?.y ?? []) : []));
    return Math.round(ys.reduce((sum, y) => sum + y, 0) / (ys.length || 1));
  };
  return column.toSorted((a, b) => Number(a.kind === "bundle") - Number(b.kind === "bundle") || height(a) - height(b));
}
