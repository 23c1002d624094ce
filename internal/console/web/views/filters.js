// The filters of a list of cases or alerts. The address holds their state, so a filtered list can be linked to.
import { attempt, get } from "../api.js";
import { fill, html } from "../dom.js";

/** @import { Rule } from "../api.js" */

const severities = [
  ["", "Any severity"],
  ["critical", "Critical"],
  ["high", "High or above"],
  ["medium", "Medium or above"],
];

const statuses = [
  ["", "Open"],
  ["confirmed", "Confirmed"],
  ["false", "False"],
  ["all", "All"],
];

// The address may hold these too, though the form has no field for them. They last until a field changes.
const withoutField = { cases: ["account"], alerts: ["severity"] };

/**
 * @typedef {object} FilterForm
 * @property {HTMLElement} element
 * @property {(query: URLSearchParams) => string} show Sets the fields, and returns the filter as a query.
 * @property {() => void} focus
 */

/**
 * @param {"cases" | "alerts"} view
 * @param {AbortSignal} signal
 * @returns {FilterForm}
 */
export function filterForm(view, signal) {
  const rule = html("select", { name: "rule", "aria-label": "Rule" });
  const tag = html("select", { name: "tag", "aria-label": "Tag" });
  const severity = html("select", { name: "min_severity", "aria-label": "Severity" }, ...severities.map(option));
  const node = html("input", {
    name: "node",
    type: "search",
    placeholder: "Node, by its exact name",
    "aria-label": "Node",
    spellcheck: "false",
  });
  const shadow = html("input", { name: "shadow", type: "checkbox", value: "true" });
  const shadowTitle = "Show the alerts of rules that are on trial, and those over a rule's cap";
  const form = html(
    "form",
    { class: "filters", role: "search", autocomplete: "off" },
    view === "cases" && statusChoice(),
    rule,
    severity,
    tag,
    view === "alerts" && node,
    view === "alerts" && html("label", { title: shadowTitle }, shadow, "Shadow"),
  );
  /** @type {Rule[]} */
  let rules = [];

  /** @type {(chosenRule: string, chosenTag: string) => void} */
  const offerChoices = (chosenRule, chosenTag) => {
    const offered = rules.filter((r) => view === "alerts" || !r.shadow);
    offer(
      rule,
      "All rules",
      offered.map((r) => r.name),
      chosenRule,
    );
    offer(tag, "Any tag", offered.flatMap((r) => r.tags).sort(), chosenTag);
    tag.hidden = tag.length === 1;
  };

  /** @type {() => string[][]} */
  const fields = () => [...new FormData(form)].flatMap(([name, value]) => (value ? [[name, String(value)]] : []));

  /** @type {(event: Event) => void} */
  const apply = (event) => {
    event.preventDefault();
    if (event.target === rule) shadow.checked = rules.find((r) => r.name === rule.value)?.shadow ?? shadow.checked;
    location.hash = fields().length ? `#/${view}?${new URLSearchParams(fields())}` : `#/${view}`;
  };
  form.addEventListener("change", apply);
  form.addEventListener("submit", apply);
  node.addEventListener("input", (event) => node.value || apply(event));

  const load = async () => {
    ({ rules } = /** @type {{ rules: Rule[] }} */ (await get("rules", signal)));
    offerChoices(rule.value, tag.value);
  };
  attempt(signal, load, () => {}); // If Weir is down, the list says so.

  return {
    element: form,
    focus: () => node.focus(),
    show(query) {
      offerChoices(query.get("rule") ?? "", query.get("tag") ?? "");
      severity.value = query.get("min_severity")?.replace("low", "") ?? "";
      node.value = query.get("node") ?? "";
      shadow.checked = query.get("shadow") === "true";
      for (const radio of form.querySelectorAll("input")) {
        if (radio.name === "status") radio.checked = radio.value === (query.get("status")?.replace("open", "") ?? "");
      }
      const carried = [...query].filter(([name]) => withoutField[view].includes(name));
      return String(new URLSearchParams([...fields(), ...carried]));
    },
  };
}

/** @returns {HTMLElement} */
function statusChoice() {
  return html(
    "div",
    { class: "segments", role: "radiogroup", "aria-label": "Status" },
    ...statuses.map(([value, label]) =>
      html("label", {}, html("input", { type: "radio", name: "status", value }), label),
    ),
  );
}

/**
 * @param {HTMLSelectElement} select
 * @param {string} any The label of no choice.
 * @param {string[]} names
 * @param {string} chosen It is offered too, since the stream may hold alerts of rules that are no longer loaded.
 * @returns {void}
 */
function offer(select, any, names, chosen) {
  fill(select, ...[...new Set(["", ...names, chosen])].map((name) => option([name, name || any])));
  select.value = chosen;
}

/**
 * @param {string[]} choice Its value and its label.
 * @returns {HTMLOptionElement}
 */
function option([value, label]) {
  return html("option", { value }, label);
}
