// The top bar's search, which finds an account by the start of its name.
import { attempt, get, successor } from "../api.js";
import { fill, html } from "../dom.js";
import { visible } from "../format.js";
import { nodeLink } from "../parts.js";

/** @import { Freshness } from "../shapes.js" */

const typingPauseMs = 120;
const mostShown = 8;

const input = html("input", {
  type: "search",
  name: "account",
  placeholder: "Find an account",
  role: "combobox",
  "aria-label": "Find an account",
  "aria-controls": "found",
  "aria-expanded": "false",
  autocomplete: "off",
  spellcheck: "false",
});

/** @returns {void} */
export function focusSearch() {
  input.focus();
}

/** @returns {HTMLElement[]} */
export function accountSearch() {
  const found = html("div", { id: "found", role: "listbox", hidden: true });
  const nextSearch = successor(new AbortController().signal);
  /** @type {string[]} */
  let names = [];
  let active = -1;

  /** @type {(matches: string[], remark: string) => void} */
  const show = (matches, remark) => {
    [names, active] = [matches, -1];
    const options = names.map((name, i) =>
      html("a", { href: nodeLink(name), id: `found-${i}`, role: "option", tabindex: -1 }, visible(name)),
    );
    fill(found, ...options, remark && html("p", {}, remark));
    found.hidden = !found.firstChild;
    input.ariaExpanded = String(!found.hidden);
    input.removeAttribute("aria-activedescendant");
  };

  const close = () => (nextSearch(), show([], ""));

  /** @type {(signal: AbortSignal) => Promise<void>} */
  const search = async (signal) => {
    const query = new URLSearchParams({ prefix: input.value, limit: String(mostShown + 1) });
    const { accounts, index } = /** @type {{ accounts: string[], index: Freshness }} */ (
      await get(`accounts?${query}`, signal)
    );
    const remarks = [
      !index.current && `Only ${index.percent}% of the alert stream has been read.`,
      accounts.length === 0 && "No account in a case starts so. Enter looks for this name in the live window.",
      accounts.length > mostShown && "There are more. Keep typing.",
    ];
    show(accounts.slice(0, mostShown), remarks.find(Boolean) || "");
  };

  input.addEventListener("input", () => {
    if (!input.value) return close();
    const signal = nextSearch();
    setTimeout(
      () =>
        attempt(
          signal,
          () => search(signal),
          (trouble) => trouble && show([], trouble),
        ),
      typingPauseMs,
    );
  });
  input.addEventListener("keydown", (event) => {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move && names.length) {
      event.preventDefault();
      active = (Math.max(active, Math.min(0, -move)) + move + names.length) % names.length;
      found.querySelectorAll("a").forEach((option, i) => (option.ariaSelected = String(i === active)));
      input.setAttribute("aria-activedescendant", `found-${active}`);
    } else if (event.key === "Enter" && input.value) {
      const only = names.length === 1 && names[0].toLowerCase().startsWith(input.value.toLowerCase());
      location.hash = nodeLink(names[active] ?? (only ? names[0] : input.value));
      input.blur();
    }
  });
  // A press on an option would otherwise blur the field, and close the list before the click.
  found.addEventListener("pointerdown", (event) => event.preventDefault());
  found.addEventListener("click", () => input.blur());
  input.addEventListener("blur", close);
  addEventListener("hashchange", () => (input.value = ""));
  return [input, found];
}
