// Draws the accounts around one as two trees: through those that paid it on the left, and those that it paid on the right.
import { svg } from "../dom.js";
import { amount, count, plural, short, visible } from "../format.js";
import { nodeLink } from "../parts.js";
import { arrowhead, boxAround, curve, enclose, outline, sweep, trace } from "./geometry.js";

/** @import { Flow, Neighbour, Neighbourhood } from "../shapes.js" */
/** @import { Point } from "./layout.js" */

/**
 * An account, or a bundle of the accounts that are not drawn.
 * @typedef {object} Branch
 * @property {string} label
 * @property {Neighbour} [account]
 * @property {Flow} [inward] What it sent to its parent.
 * @property {Flow} [outward] What its parent sent to it.
 * @property {Branch[]} children
 * @property {number} x
 * @property {number} y
 */

const pill = { width: 128, height: 22 };
const rowHeight = 28;
const headSize = 8;
const levelLength = 84;
// Where there are more crossings than this, only those between accounts in cases are drawn.
const mostCrossings = 5;

/**
 * @param {Neighbourhood} near
 * @returns {SVGSVGElement}
 */
export function drawNeighbourhood(near) {
  const { branches, crossings } = grow(near);
  const [root] = branches;
  /** @type {(branch: Branch) => number} */
  const depth = (branch) => 1 + Math.max(-1, ...branch.children.map(depth));
  /** @type {(flow: Flow | undefined) => number} */
  const size = (flow) => (flow ? Number(flow.amount ?? flow.edges) : -Infinity);
  const sides = [-1, 1].map((side) =>
    root.children.filter((child) => (size(child.inward) > size(child.outward) ? -1 : 1) === side),
  );
  const columns = sides.reduce((sum, side) => sum + Math.max(0, ...side.map((child) => 1 + depth(child))), 0);
  const step = pill.width + (columns <= 2 ? 230 : columns <= 4 ? 150 : 120);
  sides.forEach((side, i) => arrange(side, i ? step : -step));

  /** @type {(branch: Branch) => Branch[]} */
  const flatten = (branch) => [branch, ...branch.children.flatMap(flatten)];
  const all = flatten(root);
  const crossingLines = crossings.map(({ from, to }) => crossingLine(from, to));
  const { left, top, right, bottom } = enclose(
    [
      ...all.map((branch) => boxAround(branch, pill.width, 2 * rowHeight - 8)),
      ...crossingLines.flat().map((point) => boxAround(point, 0, 0)),
    ],
    4,
  );
  const [width, height] = [right - left, bottom - top];
  return svg(
    "svg",
    {
      class: "neighbourhood",
      width,
      height,
      viewBox: `${left} ${top} ${width} ${height}`,
      role: "group",
      "aria-label": "The accounts around this one",
    },
    ...crossings.map(({ flow }, i) => drawCrossing(crossingLines[i], flow)),
    ...all.flatMap((parent) => parent.children.map((child) => drawLink(parent, child))),
    ...all.map((branch) => drawPill(branch, branch === root)),
  );
}

/**
 * @param {Neighbourhood} near
 * @returns {{ branches: Branch[], crossings: { from: Branch, to: Branch, flow: Flow }[] }} A crossing is a flow that is no part of the trees.
 */
function grow({ accounts, flows }) {
  /** @type {Branch[]} */
  const branches = accounts.map((account) => ({ label: short(account.name), account, children: [], x: 0, y: 0 }));
  accounts.forEach(({ parent }, i) => branches[parent]?.children.push(branches[i]));
  accounts.forEach(({ others = [], partial }, i) => {
    for (const { accounts: n, in: inward, out: outward } of others) {
      branches[i].children.push({
        label: `${count(n)}${partial ? "+" : ""} more`,
        inward,
        outward,
        children: [],
        x: 0,
        y: 0,
      });
    }
  });
  const crossings = [];
  for (const flow of flows) {
    const [from, to] = [branches[flow.src], branches[flow.dst]];
    if (accounts[flow.src].parent === flow.dst) from.inward = flow;
    else if (accounts[flow.dst].parent === flow.src) to.outward = flow;
    else if (!from.account?.hub && !to.account?.hub) crossings.push({ from, to, flow });
  }
  const suspect = crossings.filter(({ from, to }) => from.account?.in_case && to.account?.in_case);
  return { branches, crossings: crossings.length <= mostCrossings ? crossings : suspect };
}

/**
 * Gives each leaf of one side a row, and centres each parent on its children.
 * @param {Branch[]} side
 * @param {number} step From one column to the next; negative on the left.
 * @returns {void}
 */
function arrange(side, step) {
  /** @type {(branch: Branch) => number} */
  const leaves = (branch) =>
    Math.max(
      1,
      branch.children.reduce((sum, child) => sum + leaves(child), 0),
    );
  const rows = side.reduce((sum, branch) => sum + leaves(branch), 0);
  const height = rows <= 6 ? 1.5 * rowHeight : rowHeight;
  let row = -(rows - 1) / 2;
  /** @type {(branch: Branch, column: number) => void} */
  const place = (branch, column) => {
    const { children } = branch;
    children.forEach((child) => place(child, column + 1));
    branch.x = column * step;
    branch.y = children.length ? (children[0].y + children[children.length - 1].y) / 2 : height * row++;
  };
  side.forEach((branch) => place(branch, 1));
}

/**
 * @param {Flow} flow
 * @returns {string}
 */
function describe({ edges, amount: sum }) {
  if (sum === undefined) return plural(edges, "edge");
  return edges > 1
    ? `${amount(Math.abs(sum) < 100 ? Number(sum) : Math.round(sum))} (${count(edges)})`
    : amount(Number(sum));
}

/**
 * @param {Branch} parent
 * @param {Branch} child
 * @returns {SVGElement}
 */
function drawLink(parent, child) {
  const { inward, outward } = child;
  const side = Math.sign(child.x - parent.x);
  const start = { x: parent.x + (side * pill.width) / 2, y: parent.y };
  const end = { x: child.x - side * (pill.width / 2 + (outward ? headSize + 1 : 0)), y: child.y };
  // Siblings' lines run together near the parent, so the arrowheads and the caption go on the level part by the child.
  const level = { x: child.x - side * (pill.width / 2 + levelLength), y: end.y };
  const line = [...Array.from({ length: 25 }, (_, i) => sweep(start, level, 0.5)(i / 24)), end];
  const flows = [
    inward && `From ${child.label}: ${describe(inward)}`,
    outward && `To ${child.label}: ${describe(outward)}`,
  ];
  const both = {
    edges: (inward?.edges ?? 0) + (outward?.edges ?? 0),
    amount: [inward, outward].reduce((sum, flow) => sum + (flow ? Number(flow.amount) : 0), 0) || undefined,
  };
  const caption = { x: child.x - side * (pill.width / 2 + 4), y: end.y - 9, "text-anchor": side > 0 ? "end" : "start" };
  return svg(
    "g",
    { class: "link" },
    svg("title", {}, flows.filter(Boolean).join("\n")),
    svg("polyline", { points: outline(line) }),
    outward && svg("polygon", { points: outline(arrowhead(line, headSize)) }),
    inward && svg("polygon", { points: outline(arrowhead([end, level], headSize)) }),
    svg("text", caption, describe(both)),
  );
}

/**
 * @param {Point} from
 * @param {Point} to
 * @returns {Point[]}
 */
function crossingLine(from, to) {
  // Within a column it bows out from the pills' outer ends; otherwise it joins the ends that face each other.
  const facing = Math.sign(to.x - from.x);
  const [leaves, arrives] = facing ? [facing, -facing] : [Math.sign(from.x), Math.sign(from.x)];
  // One that spans the middle starts and ends at the pills' upper corners, clear of the captions.
  const lift = from.x * to.x < 0 ? 1 : 0;
  const start = { x: from.x + leaves * (pill.width / 2 - 16 * lift), y: from.y - (lift * pill.height) / 2 };
  const end = { x: to.x + arrives * (pill.width / 2 - 16 * lift), y: to.y - (lift * pill.height) / 2 };
  const bend = facing ? (lift ? 0.05 : 0.08) * facing : (16 * leaves) / (to.y - from.y);
  return trace(curve(start, end, bend), 2, headSize + 2);
}

/**
 * @param {Point[]} line
 * @param {Flow} flow
 * @returns {SVGElement}
 */
function drawCrossing(line, flow) {
  return svg(
    "g",
    { class: "link crossing" },
    svg("title", {}, describe(flow)),
    svg("polyline", { points: outline(line) }),
    svg("polygon", { points: outline(arrowhead(line, headSize)) }),
  );
}

/**
 * @param {Branch} branch
 * @param {boolean} isRoot
 * @returns {SVGElement}
 */
function drawPill({ label, account, x, y }, isRoot) {
  const parts = [
    svg("rect", { x: x - pill.width / 2, y: y - pill.height / 2, ...pill, rx: pill.height / 2 }),
    svg("text", { x, y }, label),
  ];
  if (!account) return svg("g", { class: "pill rest" }, ...parts);
  const styles = ["pill", isRoot && "root", account.in_case && "in-case", account.hub && "hub"].filter(Boolean);
  return svg(
    "a",
    { class: styles.join(" "), href: nodeLink(account.name) },
    svg("title", {}, visible(account.name)),
    ...parts,
  );
}
