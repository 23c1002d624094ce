// Shows the view that the address names, and keeps the top bar current.
import { get, poll } from "./api.js";
import { fill } from "./dom.js";
import { accountView } from "./views/account.js";
import { alertsView } from "./views/alerts.js";
import { casesView } from "./views/cases.js";
import { rulesView } from "./views/rules.js";
import { accountSearch } from "./views/search.js";
import { statusView, summarise } from "./views/status.js";
import { tryView } from "./views/try.js";

/** @import { Status } from "./api.js" */

/** @typedef {{ view: string, id: string, query: URLSearchParams }} Route The parts of #/view/id?query. */

/**
 * A view lives until the signal that it was made with ends.
 * @typedef {{ element: HTMLElement, navigate?: (route: Route) => void }} View
 */

/** @type {Map<string, (signal: AbortSignal) => View>} */
const views = new Map([
  ["cases", casesView],
  ["account", accountView],
  ["alerts", alertsView],
  ["rules", rulesView],
  ["try", tryView],
  ["status", statusView],
]);

/** @type {{ name: string, view: View, life: AbortController } | undefined} */
let current;

/** @returns {void} */
function route() {
  const [, wanted = "", id = "", query] = /^#\/(\w+)(?:\/([\w-]+))?(?:\?(.*))?$/.exec(location.hash) ?? [];
  const name = views.has(wanted) ? wanted : "cases";
  if (current?.name !== name) {
    current?.life.abort();
    const life = new AbortController();
    current = { name, life, view: (views.get(name) ?? casesView)(life.signal) };
    fill(find("main"), current.view.element);
    for (const link of document.querySelectorAll("nav a")) {
      link.ariaCurrent = link.getAttribute("href") === `#/${name}` ? "page" : null;
      if (link.ariaCurrent) document.title = `${link.textContent} · Weir`;
    }
  }
  current.view.navigate?.({ view: name, id, query: new URLSearchParams(query) });
}

/**
 * @param {string} selector
 * @returns {HTMLElement}
 */
function find(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/** @returns {void} */
function watchHealth() {
  const { signal } = new AbortController();
  /** @type {(health: { label: string, tone: string }) => void} */
  const show = ({ label, tone }) => {
    fill(find("#health"), label);
    find("#health").className = tone;
  };
  poll(
    signal,
    2000,
    async () => show(summarise(/** @type {Status} */ (await get("status", signal)))),
    (trouble) => trouble && show({ label: "Offline", tone: "error" }),
  );
}

/** @returns {void} */
function offerThemes() {
  const { style } = document.documentElement;
  style.colorScheme = localStorage.getItem("weir-theme") ?? "";
  find("#theme").addEventListener("click", () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const next = (style.colorScheme || system) === "dark" ? "light" : "dark";
    style.colorScheme = next === system ? "" : next;
    localStorage.setItem("weir-theme", style.colorScheme);
  });
}

fill(find("#search"), ...accountSearch());
offerThemes();
watchHealth();
addEventListener("hashchange", route);
route();
