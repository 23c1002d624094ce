// The text of the rule that is being tried. It is kept for the life of the tab.

/** @import { Rule, Unless } from "../api.js" */

const example = `rules:
  - name: draft
    description: Money is passed on within half an hour.
    match: (a)-[received]->(b)-[sent]->(c)
    within: 30m
    where: >-
      received.amount >= 40000
      && sent.amount >= 0.9 * received.amount
`;

/** @returns {string} */
export function keptDraft() {
  return sessionStorage.getItem("weir-draft") || example;
}

/**
 * @param {string} text
 * @returns {void}
 */
export function keepDraft(text) {
  sessionStorage.setItem("weir-draft", text);
}

/**
 * The keys of a rule that decide what it matches, with their values; "" where it has none.
 * @param {Rule} rule
 * @returns {[string, string][]}
 */
export function clauses(rule) {
  return [
    ["match", rule.match],
    ["order", rule.order],
    ["within", rule.within],
    ["where", rule.where],
    ["unless", rule.unless.map(unlessEntry).join("\n")],
    ["by", rule.by.length ? `[${rule.by.join(", ")}]` : ""],
    ["having", rule.having],
    ["once_per", rule.once_per],
    ["again_if", rule.again_if.length ? `[${rule.again_if.map(quoted).join(", ")}]` : ""],
    ["cap", rule.cap ? `{alerts: ${rule.cap.alerts}, per: ${rule.cap.per}}` : ""],
  ];
}

/**
 * @param {string} text
 * @returns {string} A YAML string on one line.
 */
function quoted(text) {
  return `'${text.trim().replaceAll("'", "''").replaceAll("\n", " ")}'`;
}

/**
 * @param {Unless} entry
 * @returns {string} One line of YAML.
 */
function unlessEntry({ match, where, between, before, after }) {
  const period = between ? `between: [${between.join(", ")}]` : before ? `before: ${before}` : `after: ${after}`;
  return `{match: ${quoted(match)}, ${period}${where && `, where: ${quoted(where)}`}}`;
}

/**
 * The histories and derived attributes that a rule reads, with what they mean.
 * @param {Rule | undefined} rule
 * @returns {[string, string][]}
 */
export function definitions(rule) {
  return rule?.computed.length ? [["reads", rule.computed.map((c) => `${c.name}: ${c.definition}`).join("\n")]] : [];
}

/**
 * A rule file with that one rule. Free text goes in folded blocks, where nothing needs quoting.
 * @param {Rule} rule
 * @returns {string}
 */
export function textOf(rule) {
  const lines = clauses(rule).flatMap(([key, value]) => {
    if (!value) return [];
    if (key === "unless") return ["    unless:", ...value.split("\n").map((entry) => `      - ${entry}`)];
    if (!["match", "where", "having"].includes(key)) return [`    ${key}: ${value}`];
    const folded = value.split(/\n| (?=&& )|(?<=\),) /).map((line) => `      ${line.trim()}`);
    return [`    ${key}: >-`, ...folded];
  });
  return ["rules:", `  - name: ${rule.name}`, `    severity: ${rule.severity}`, ...lines, ""].join("\n");
}
