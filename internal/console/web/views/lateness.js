// How late edges have been, against how late they may be, so that an operator can choose allowed_lateness.
import { html, svg } from "../dom.js";
import { count, plural, span } from "../format.js";
import { facts, note } from "../parts.js";

/** @import { Lateness } from "../api.js" */
/** @import { Child } from "../dom.js" */

const barHeight = 56;

/**
 * @param {Lateness} lateness
 * @returns {Child[]}
 */
export function describeLateness(lateness) {
  const { allowed, edges, too_late: tooLate, longest } = lateness;
  const advice = "Such edges are rejected. Raise allowed_lateness to match them.";
  return [
    tooLate > 0 &&
      note("warning", `${plural(tooLate, "edge")} came too late, by up to ${span(1000 * longest)}. ${advice}`),
    facts("facts", [
      ["Late", count(edges)],
      ["Too late", count(tooLate)],
      ["Longest delay", edges > 0 && span(1000 * longest)],
      ["allowed_lateness", span(1000 * allowed)],
    ]),
    edges > 0 && histogram(lateness),
  ];
}

/**
 * A bar for each range of delays. Those that reach beyond what is allowed have the colour of an error.
 * @param {Lateness} lateness
 * @returns {HTMLElement}
 */
function histogram({ allowed, edges, longest, buckets }) {
  const bars = buckets.map(({ up_to: upTo, edges: n }) => ({ label: `≤ ${span(1000 * upTo)}`, upTo, n }));
  const beyond = edges - bars.reduce((sum, bar) => sum + bar.n, 0);
  if (beyond > 0) bars.push({ label: `> ${span(1000 * (buckets.at(-1)?.up_to ?? 0))}`, upTo: longest, n: beyond });
  const most = Math.max(...bars.map((bar) => bar.n));
  return html(
    "ol",
    { class: "delays", "aria-label": "Late edges by their delay" },
    ...bars.map(({ label, upTo, n }) => {
      const height = n ? 2 + Math.round((barHeight * n) / most) : 1;
      return html(
        "li",
        { class: upTo > allowed ? "error" : "good" },
        html("strong", {}, count(n)),
        svg("svg", { width: "100%", height, "aria-hidden": "true" }, svg("rect", { width: "100%", height, rx: 2 })),
        html("span", {}, label),
      );
    }),
  );
}
