// Draws what a rule looks for, by making up a typical match.
import { html } from "../dom.js";
import { unlessPeriod } from "../format.js";
import { drawGraph } from "./graph.js";
import { graphOf } from "./model.js";

/** @import { Link, Rule } from "../api.js" */
/** @import { Step, Vertex } from "./model.js" */

/**
 * @param {Rule} rule
 * @returns {HTMLElement}
 */
export function drawPattern(rule) {
  const copies = copiesOf(rule);
  const steps = rule.links.flatMap((link) => {
    const [sources, targets] = [copies(link.src), copies(link.dst)];
    return Array.from({ length: Math.max(sources.length, targets.length) }, (_, i) =>
      hops(link, sources[i % sources.length], targets[i % targets.length]),
    ).flat();
  });
  const absent = rule.unless.flatMap(({ link }) =>
    hops(link, copies(link.src)[0], copies(link.dst)[0]).map((step) => ({ ...step, absent: true })),
  );
  const drawing = drawGraph(graphOf([...steps, ...absent]), {
    room: { width: 340, row: 17, column: 66, margin: 70, radius: 46 },
    disc: 6,
    description: `The pattern ${rule.match}`,
  });
  // Beside other edges, a bare count would be read as that of the whole pattern.
  const prefix = rule.links.length > 1 ? "a path of " : "";
  const paths = rule.links.filter((link) => link.max_hops > 1).map((link) => prefix + lengthOf(link));
  const caption = [`within ${rule.within}`, `${/[<=]/.test(rule.order) ? "stated" : rule.order} order`];
  return html(
    "figure",
    { class: "drawing pattern" },
    drawing,
    html(
      "figcaption",
      {},
      [...paths, ...caption].join(" · "),
      ...rule.unless.map((entry) =>
        html("div", { class: "absent" }, `no ${entry.link.name || "edge"} ${unlessPeriod(entry)}`),
      ),
    ),
  );
}

/**
 * @param {Link} link
 * @returns {string}
 */
function lengthOf({ min_hops: least, max_hops: most }) {
  return least === most ? `${most} hops` : `${least} to ${most} hops`;
}

/**
 * The vertices that stand for a node: three where having lets it be many, and otherwise one.
 * @param {Rule} rule
 * @returns {(name: string) => Vertex[]}
 */
function copiesOf(rule) {
  /** @type {Map<string, Vertex[]>} */
  const made = new Map();
  return (name) => {
    if (name === "*") return [{ ...vertex("*", "plain"), free: true }]; // Each of these, in unless, is a node of its own.
    const [key, free] = [rule.by.includes(name), rule.free.includes(name)];
    const label = (free ? "*" : "") + (name.startsWith("#") ? "" : name); // A node written as () has a number.
    const labels = rule.having && !key ? [label, "", ""] : [label];
    const copies = made.get(name) ?? labels.map((text) => ({ ...vertex(text, key ? "key" : "plain"), free }));
    made.set(name, copies);
    return copies;
  };
}

/**
 * @param {string} label
 * @param {Vertex["kind"]} kind
 * @returns {Vertex}
 */
function vertex(label, kind) {
  return { label, title: label, role: "", kind };
}

/**
 * One step for an edge, and a few for a path.
 * @param {Link} link
 * @param {Vertex} from
 * @param {Vertex} to
 * @returns {Step[]}
 */
function hops(link, from, to) {
  const drawn = Math.min(link.max_hops, from === to ? 5 : 4);
  const stops = [from, ...Array.from({ length: drawn - 1 }, () => vertex("", "inner")), to];
  const step = { order: 0, as: link.name, time: 0, amount: NaN, undirected: link.undirected };
  return stops.slice(1).map((stop, i) => ({ ...step, from: stops[i], to: stop }));
}
