// The shapes of the answers about cases, verdicts and accounts. docs/console.md describes them.

/** @import { Edge } from "./api.js" */

/** @typedef {"open" | "confirmed" | "false"} VerdictStatus */
/** @typedef {{ amount: number | string, currency?: string }} Sum */
/** @typedef {{ current: boolean, percent: number, warnings: string[] }} Freshness */

/**
 * @typedef {object} CaseSummary
 * @property {string} id
 * @property {string} severity
 * @property {string} start
 * @property {string} end
 * @property {string[]} rules
 * @property {string[]} [tags]
 * @property {Sum[]} money
 * @property {number} alert_count
 * @property {number} edge_count
 * @property {number} account_count
 * @property {string[]} accounts
 * @property {boolean} [truncated]
 * @property {VerdictStatus} status
 * @property {number} new_alerts
 * @property {number[]} standing
 * @property {string} last_alert
 * @property {number} seq
 */

/**
 * What one rule found in a case.
 * @typedef {object} Part
 * @property {string} rule
 * @property {string} severity
 * @property {number} alert_count
 * @property {number} edge_count
 * @property {string} latest_alert
 * @property {string[]} [rule_hashes]
 */

/** @typedef {{ seq: number, time: string, status: VerdictStatus, author: string, note: string }} Verdict */

/**
 * @typedef {object} CaseDetails
 * @property {Part[]} parts
 * @property {Edge[]} edges
 * @property {Record<string, number>} latest_seqs
 * @property {Verdict[]} verdicts
 * @property {Freshness} index
 */

/** @typedef {CaseSummary & CaseDetails} Case */
/** @typedef {{ items: CaseSummary[], next: number, total?: number, index: Freshness }} CasePage */
/** @typedef {{ read_only: boolean, author: string }} Session */
/** @typedef {{ confirmed: number, false: number }} Tally */

/**
 * The edges from one account to another, or to or from a number of others.
 * @typedef {{ edges: number, amount?: number }} Flow
 */

/**
 * @typedef {object} Neighbour
 * @property {string} name
 * @property {number} hop
 * @property {number} parent The index of the account through which it was reached, or -1.
 * @property {boolean} in_case
 * @property {boolean} hub
 * @property {boolean} partial
 * @property {{ accounts: number, in?: Flow, out?: Flow }[]} [others] Its peers that are not shown.
 */

/** @typedef {{ name: string, definition: string, as: "src" | "dst", peer: string, value: string | number, time: string }} HistoryValue */

/**
 * @typedef {object} Neighbourhood
 * @property {Neighbour[]} accounts
 * @property {(Flow & { src: number, dst: number })[]} flows
 * @property {Edge[]} edges
 * @property {number} edge_count
 * @property {HistoryValue[]} history
 */

export {};
