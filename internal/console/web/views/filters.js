// The filters of the alert list. The address holds their state, so a filtered list can be linked to.
import { attempt, get } from "../api.js";
import { fill, html } from "../dom.js";

/** @import { Rule } from "../api.js" */

const severities = ["critical", "high", "medium", "low"];

/**
 * @typedef {object} FilterForm
 * @property {HTMLElement} element
 * @property {(query: URLSearchParams) => string} show Sets the fields, and returns the filter as a query.
 * @property {() => void} focus
 */

/**
 * @param {AbortSignal} signal
 * @returns {FilterForm}
 */
export function filterForm(signal) {
  const rule = html("select", { name: "rule", "aria-label": "Rule" });
  const severity = html(
    "select",
    { name: "severity", "aria-label": "Severity" },
    option("", "Any severity"),
    ...severities.map((level) => option(level, level[0].toUpperCase() + level.slice(1))),
  );
  const node = html("input", {
    name: "node",
    type: "search",
    placeholder: "Node, by its exact name",
    "aria-label": "Node",
    spellcheck: "false",
  });
  const shadow = html("input", { name: "shadow", type: "checkbox" });
  const shadowLabel = html("label", { title: "Show the alerts of rules that are on trial" }, shadow, "Shadow");
  const form = html(
    "form",
    { class: "filters", role: "search", autocomplete: "off" },
    rule,
    severity,
    node,
    shadowLabel,
  );
  /** @type {Rule[]} */
  let rules = [];

  /** @type {(chosen: string) => void} */
  const offerRules = (chosen) => {
    // The stream may hold alerts of a rule that is no longer loaded.
    const names = new Set(["", ...rules.map((r) => r.name), chosen]);
    fill(rule, ...[...names].map((name) => option(name, name || "All rules")));
    rule.value = chosen;
  };

  /** @type {() => string} */
  const filter = () => {
    const fields = {
      rule: rule.value,
      severity: severity.value,
      node: node.value,
      shadow: shadow.checked ? "true" : "",
    };
    return String(new URLSearchParams(Object.entries(fields).filter(([, value]) => value)));
  };

  /** @type {(event: Event) => void} */
  const apply = (event) => {
    event.preventDefault();
    if (event.target === rule) shadow.checked = rules.find((r) => r.name === rule.value)?.shadow ?? shadow.checked;
    location.hash = filter() ? `#/alerts?${filter()}` : "#/alerts";
  };
  form.addEventListener("change", apply);
  form.addEventListener("submit", apply);
  node.addEventListener("input", (event) => node.value || apply(event));

  const load = async () => {
    ({ rules } = /** @type {{ rules: Rule[] }} */ (await get("rules", signal)));
    offerRules(rule.value);
  };
  attempt(signal, load, () => {}); // If Weir is down, the list says so.

  return {
    element: form,
    focus: () => node.focus(),
    show(query) {
      offerRules(query.get("rule") ?? "");
      severity.value = query.get("severity") ?? "";
      node.value = query.get("node") ?? "";
      shadow.checked = query.get("shadow") === "true";
      return filter();
    },
  };
}

/**
 * @param {string} value
 * @param {string} label
 * @returns {HTMLOptionElement}
 */
function option(value, label) {
  return html("option", { value }, label);
}
