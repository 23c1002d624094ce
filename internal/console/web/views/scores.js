// The features that weighed most in a model's score. An alert gives them beside the score, in an attribute such as
// risk_reasons: "paid_before=0 (+2.31), amount=9800 (+1.20)".
import { html, svg } from "../dom.js";
import { short, spell, visible } from "../format.js";

/** @import { Edge } from "../api.js" */

/** @typedef {{ name: string, value: string, weight: number }} Feature A positive weight raised the score. */
/** @typedef {{ edge: Edge, model: string, score: string, features: Feature[] }} Score */

/**
 * @param {string} attribute
 * @returns {string} The model whose scores an attribute of that name would explain, or "".
 */
export function modelExplainedBy(attribute) {
  return /^(.+)_reasons$/.exec(attribute)?.[1] ?? "";
}

/**
 * @param {Edge[]} edges
 * @returns {Score[]} The highest first.
 */
export function explainedScores(edges) {
  const scores = edges.flatMap((edge) =>
    Object.entries(edge.attrs ?? {}).flatMap(([attribute, text]) => {
      const model = modelExplainedBy(attribute);
      const features = [...String(text).matchAll(/(.+?)=(.*?) \(([-+]\d+\.\d+)\)(?:, |$)/g)].map(
        ([, name, value, weight]) => ({ name, value, weight: Number(weight) }),
      );
      const score = edge.attrs?.[model];
      return model && score !== undefined && features.length ? [{ edge, model, score: spell(score), features }] : [];
    }),
  );
  return scores.sort((a, b) => Number(b.score) - Number(a.score));
}

/**
 * @param {Score} score
 * @returns {HTMLElement}
 */
export function scoreFeatures({ edge, model, score, features }) {
  const heaviest = Math.max(0.01, ...features.map((feature) => Math.abs(feature.weight)));
  const rows = features.map(({ name, value, weight }) =>
    html(
      "div",
      { class: weight < 0 ? "lowers" : "raises" },
      html("code", {}, `${visible(name)} = ${short(value)}`),
      svg(
        "svg",
        { width: 60, height: 8 },
        svg("rect", { width: (60 * Math.abs(weight)) / heaviest, height: 8, rx: 2 }),
      ),
      html("span", {}, `${weight < 0 ? "−" : "+"}${Math.abs(weight).toFixed(2)}`),
    ),
  );
  const title = `${visible(model)} is ${visible(score)} for ${short(edge.src)} → ${short(edge.dst)}`;
  return html("figure", { class: "score" }, html("figcaption", {}, title), ...rows);
}
