// The routes under api/v1, and the shapes of their answers. docs/console.md describes them.

/**
 * @typedef {object} Edge
 * @property {string} [as]
 * @property {string[]} [rules] In a case, the rules whose alerts list it.
 * @property {string} id
 * @property {string} src
 * @property {string} dst
 * @property {string} time
 * @property {Record<string, string | number | boolean>} [attrs]
 */

/**
 * @typedef {object} Alert
 * @property {string} id
 * @property {string} rule
 * @property {string} severity
 * @property {string} [description]
 * @property {boolean} [shadow]
 * @property {boolean} [capped]
 * @property {boolean} [late]
 * @property {number} [again]
 * @property {string[]} [tags]
 * @property {string} [rule_hash]
 * @property {string} start
 * @property {string} end
 * @property {Record<string, string>} nodes
 * @property {Record<string, string>} [key]
 * @property {Record<string, string | number | null>} [values]
 * @property {Edge[]} edges
 * @property {boolean} [truncated]
 * @property {number} [edge_count]
 */

/** @typedef {Pick<Alert, "id" | "rule" | "severity" | "start" | "end"> & { seq: number, nodes: string[], edge_count: number }} Summary */
/** @typedef {{ reason: string, message: string, topic: string, partition: number, offset: number, time?: string, value?: string }} Reject */
/** @typedef {{ kind: string, rule?: string, message: string, time?: string }} Notice */

/**
 * @template T
 * @typedef {{ items: T[], next: number, last: number }} Page
 */

/** @typedef {{ name: string, src: string, dst: string, min_hops: number, max_hops: number, undirected?: boolean }} Link */
/** @typedef {{ match: string, where: string, link: Link, between?: string[], before?: string, after?: string }} Unless */
/** @typedef {{ line: number, column: number, message: string, hint?: string }} Problem */

/**
 * @typedef {object} Rule
 * @property {string} name
 * @property {string} description
 * @property {string} severity
 * @property {boolean} shadow
 * @property {string[]} tags
 * @property {string} hash
 * @property {string} match
 * @property {string} order
 * @property {string} within
 * @property {string} where
 * @property {string[]} by
 * @property {string} having
 * @property {string} once_per
 * @property {string[]} again_if
 * @property {{ alerts: number, per: string }} [cap]
 * @property {{ name: string, definition: string }[]} computed
 * @property {Link[]} links
 * @property {string[]} free
 * @property {Unless[]} unless
 * @property {string} plan
 * @property {Problem[]} warnings
 */

/**
 * @typedef {object} Activity
 * @property {number} alerts
 * @property {number} alerts_per_minute
 * @property {number[]} recent_alerts
 * @property {number} steps
 * @property {number} steps_per_edge
 * @property {{ alerts: number, steps: number, edges: number }} limits_reached
 * @property {number} waiting
 * @property {boolean} throttled
 * @property {{ edges: number, from: string, to: string }} [unsearched]
 */

/** @typedef {Rule & { activity: Activity }} LiveRule */

/**
 * @typedef {object} GraphStatus
 * @property {number} id
 * @property {string} state
 * @property {string} [watermark]
 * @property {number} edges_read
 * @property {number} duplicates
 * @property {{ edges: number, nodes: number, bytes: number, oldest?: string, newest?: string, evicted_early: number }} window
 * @property {{ topic: string, partition: number, offset: number, end: number, lag: number }[]} partitions
 */

/**
 * Its durations are in seconds.
 * @typedef {object} Lateness
 * @property {number} allowed
 * @property {number} edges
 * @property {number} too_late
 * @property {number} longest
 * @property {{ up_to: number, edges: number }[]} buckets
 */

/**
 * Its durations are in seconds.
 * @typedef {object} History
 * @property {string} name
 * @property {number} reach
 * @property {number} within
 * @property {number} warm_up
 * @property {boolean} warming_up
 * @property {boolean} limited
 * @property {number} edges
 * @property {number} bytes
 * @property {number} max_bytes
 */

/** @typedef {{ saved?: string, bytes: number, error?: string }} Snapshots */

/**
 * @typedef {object} Status
 * @property {boolean} ready
 * @property {string} [waiting]
 * @property {string} [reload_error]
 * @property {string} group
 * @property {string[]} topics
 * @property {string} graph
 * @property {number} shards
 * @property {number[]} owned
 * @property {number} members
 * @property {number} rule_sets
 * @property {number} edges_per_second
 * @property {Record<string, number>} rejected
 * @property {GraphStatus[]} graphs
 * @property {Lateness} lateness
 * @property {string[]} throttled
 * @property {History[]} histories
 * @property {Snapshots} [snapshots]
 */

/** @typedef {{ problems: Problem[], rules: Rule[] }} Check */

/**
 * @typedef {object} Outcome
 * @property {number} alert_count
 * @property {Alert[]} alerts
 * @property {number} edges
 * @property {number} window_edges
 * @property {number} steps
 * @property {string} [from]
 * @property {string} [to]
 * @property {string[]} notes
 */

/** @typedef {Check & { outcome?: Outcome }} DraftResult */

/**
 * @template T
 * @param {string} path
 * @param {AbortSignal} signal
 * @returns {Promise<T>}
 */
export function get(path, signal) {
  return call(path, { signal });
}

/**
 * @template T
 * @param {string} path
 * @param {Record<string, string | number[]>} body
 * @param {AbortSignal} signal
 * @returns {Promise<T>}
 */
export function post(path, body, signal) {
  return call(path, {
    signal,
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
}

/**
 * @template T
 * @param {string} path
 * @param {RequestInit} request
 * @returns {Promise<T>}
 */
async function call(path, request) {
  return JSON.parse(await (await fetchFile(`api/v1/${path}`, request)).text(), keepDigits);
}

/**
 * The full address of a path in the console. It lacks any password that the page's own holds, which fetch would refuse.
 * @param {string} path
 * @returns {string}
 */
export function address(path) {
  return `${location.origin}${location.pathname}${path}`;
}

/** An answer that was not a success. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} path
 * @param {RequestInit} request
 * @returns {Promise<Response>} One that succeeded.
 */
export async function fetchFile(path, request) {
  const response = await fetch(address(path), request).catch(() => {
    throw new Error("Weir does not answer.");
  });
  if (response.ok) return response;
  const isJSON = response.headers.get("Content-Type")?.startsWith("application/json");
  throw new Refusal(
    isJSON ? (await response.json()).error : `The server answered ${response.status}.`,
    response.status,
  );
}

/**
 * Keeps a number as text where reading it would change its digits, as with 120.50.
 * @param {string} _
 * @param {unknown} value
 * @param {{ source?: string }} [context]
 * @returns {unknown}
 */
function keepDigits(_, value, context) {
  return typeof value === "number" && context?.source && context.source !== String(value) ? context.source : value;
}

/**
 * Runs a task, and reports how it ended unless the signal has made that moot.
 * @param {AbortSignal} signal
 * @param {() => Promise<void>} task
 * @param {(trouble: string) => void} report Gets "" for success.
 * @returns {Promise<void>}
 */
export async function attempt(signal, task, report) {
  const trouble = await task().then(
    () => "",
    (/** @type {Error} */ error) => error.message,
  );
  if (!signal.aborted) report(trouble);
}

/**
 * Attempts a task now, and then again after each pause while the page is visible, until the signal ends it.
 * @param {AbortSignal} signal
 * @param {number} pauseMs
 * @param {() => Promise<void>} task
 * @param {(trouble: string) => void} report
 * @returns {Promise<void>}
 */
export async function poll(signal, pauseMs, task, report) {
  for (let first = true; !signal.aborted; first = false) {
    if (first || !document.hidden) await attempt(signal, task, report);
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
}

/**
 * Hands out signals, each of which ends the one before it.
 * @param {AbortSignal} parent
 * @returns {() => AbortSignal}
 */
export function successor(parent) {
  let life = new AbortController();
  return () => {
    life.abort();
    life = new AbortController();
    return AbortSignal.any([parent, life.signal]);
  };
}
