// Curves, arrowheads and boxes.

/** @import { Point } from "./layout.js" */

/** @typedef {{ left: number, top: number, right: number, bottom: number }} Box */
/** @typedef {(t: number) => Point} Curve From its start at 0 to its end at 1. */

/**
 * A piece of a circle that bows to its left by a share of its length.
 * @param {Point} a
 * @param {Point} b
 * @param {number} bend
 * @returns {Curve}
 */
export function curve(a, b, bend) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const half = 2 * Math.atan(2 * bend); // of the angle that it turns through
  return (t) => {
    const length = half ? Math.sin(half * t) / Math.sin(half) : t;
    const [cos, sin] = [Math.cos(half * (t - 1)), Math.sin(half * (t - 1))];
    return { x: a.x + length * (dx * cos - dy * sin), y: a.y + length * (dx * sin + dy * cos) };
  };
}

/**
 * A line that runs level from a, and sweeps round to arrive level at b.
 * @param {Point} a
 * @param {Point} b
 * @param {number} turn Where it climbs, from 0 at a to 1 at b.
 * @returns {Curve}
 */
export function sweep(a, b, turn) {
  const [from, to] = [Math.max(0, turn - 0.3), Math.min(1, turn + 0.3)];
  return (t) => {
    const u = Math.min(1, Math.max(0, (t - from) / (to - from)));
    return { x: a.x + (b.x - a.x) * t, y: a.y + (b.y - a.y) * u * u * (3 - 2 * u) };
  };
}

/**
 * A loop that leaves a point and returns to it, above it if direction is -1 and below if 1.
 * @param {Point} at
 * @param {number} direction
 * @returns {Curve}
 */
export function loop(at, direction) {
  const radius = 26;
  return (t) => ({
    x: at.x - radius * Math.sin(2 * Math.PI * t),
    y: at.y + direction * radius * (1 - Math.cos(2 * Math.PI * t)),
  });
}

/**
 * Points along a curve, keeping a distance from each of its ends.
 * @param {Curve} along
 * @param {number} fromStart
 * @param {number} fromEnd
 * @returns {Point[]}
 */
export function trace(along, fromStart, fromEnd) {
  const samples = 512;
  const clear = Array.from({ length: samples }, (_, i) => along(i / samples)).filter(
    (p, i) => distance(p, along(i < samples / 2 ? 0 : 1)) >= (i < samples / 2 ? fromStart : fromEnd),
  );
  return clear.filter((_, i) => i === 0 || (clear.length - 1 - i) % 8 === 0);
}

/**
 * @param {Point} a
 * @param {Point} b
 * @returns {number}
 */
function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/**
 * @param {Point[]} points
 * @returns {string} The value of an SVG points attribute.
 */
export function outline(points) {
  return points.map((p) => `${p.x.toFixed(1)},${p.y.toFixed(1)}`).join(" ");
}

/**
 * A triangle that carries on a line from its last point.
 * @param {Point[]} line
 * @param {number} size
 * @returns {Point[]}
 */
export function arrowhead(line, size) {
  const [before, base] = line.slice(-2);
  const scale = size / distance(before, base);
  const [dx, dy] = [(base.x - before.x) * scale, (base.y - before.y) * scale];
  return [
    { x: base.x + dx, y: base.y + dy },
    { x: base.x - dy / 2.2, y: base.y + dx / 2.2 },
    { x: base.x + dy / 2.2, y: base.y - dx / 2.2 },
  ];
}

/**
 * @param {Point} centre
 * @param {number} width
 * @param {number} height
 * @returns {Box}
 */
export function boxAround(centre, width, height) {
  return {
    left: centre.x - width / 2,
    top: centre.y - height / 2,
    right: centre.x + width / 2,
    bottom: centre.y + height / 2,
  };
}

/**
 * The area that two boxes share.
 * @param {Box} a
 * @param {Box} b
 * @returns {number}
 */
export function overlap(a, b) {
  const width = Math.min(a.right, b.right) - Math.max(a.left, b.left);
  const height = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
  return Math.max(0, width) * Math.max(0, height);
}

/**
 * The smallest box that holds them all, with a margin.
 * @param {Box[]} boxes
 * @param {number} margin
 * @returns {Box}
 */
export function enclose(boxes, margin) {
  return boxes.reduce(
    (all, box) => ({
      left: Math.min(all.left, box.left - margin),
      top: Math.min(all.top, box.top - margin),
      right: Math.max(all.right, box.right + margin),
      bottom: Math.max(all.bottom, box.bottom + margin),
    }),
    { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity },
  );
}
