// Spells numbers, times and names for people. Times are always UTC, as in the alerts.

/** @import { Unless } from "./api.js" */
/** @import { Sum } from "./shapes.js" */

const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const cents = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const brief = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
const rough = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

/**
 * @param {number} n
 * @returns {string}
 */
export function count(n) {
  return whole.format(n);
}

/**
 * @param {number} n
 * @param {string} noun
 * @returns {string}
 */
export function plural(n, noun) {
  return `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
}

/**
 * Three significant digits, for a rate.
 * @param {number} n
 * @returns {string}
 */
export function roughly(n) {
  return n > 0 && n < 0.01 ? "< 0.01" : rough.format(n);
}

/**
 * An amount short enough for a drawing.
 * @param {number} n
 * @returns {string}
 */
export function amount(n) {
  const size = Math.abs(n);
  if (size >= 1e15) return n.toExponential(2);
  if (size >= 1e7) return brief.format(n);
  if (size < 0.1) return rough.format(n);
  return Number.isInteger(n) || size >= 1e5 ? whole.format(n) : cents.format(n);
}

/**
 * A decimal with all of its digits, grouped in thousands. Other text is unchanged.
 * @param {string} text
 * @returns {string}
 */
export function grouped(text) {
  const parts = /^(-?[1-9]\d*)(\.\d+)?$/.exec(text);
  return parts ? whole.format(BigInt(parts[1])) + (parts[2] ?? "") : text;
}

/**
 * A case's sums, one for each currency.
 * @param {Sum[]} sums
 * @param {boolean} [exact] Keeps every digit.
 * @returns {string}
 */
export function money(sums, exact) {
  /** @type {(sum: Sum) => string} */
  const figure = (sum) => (exact ? grouped(String(sum.amount)) : amount(Number(sum.amount)));
  return sums.map((sum) => `${figure(sum)} ${short(sum.currency ?? "")}`.trim()).join(" + ");
}

/**
 * @param {number} n
 * @returns {string}
 */
export function bytes(n) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(n, 1)) / 10));
  return `${rough.format(n / 1024 ** power)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** @type {[string, number][]} */
const units = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
];

/**
 * A length of time in its two largest units, such as "1h 12m".
 * @param {number} ms
 * @returns {string}
 */
export function span(ms) {
  const i = units.findIndex(([, size]) => ms >= size);
  if (i < 0) return ms > 0 ? `${Math.round(ms)}ms` : "0s";
  const [unit, size] = units[i];
  const rest = units[i + 1] ? Math.floor((ms % size) / units[i + 1][1]) : 0;
  return `${Math.floor(ms / size)}${unit}${rest ? ` ${rest}${units[i + 1][0]}` : ""}`;
}

/**
 * @param {Unless} entry
 * @returns {string} When its edge must not happen, such as "in the 30m after".
 */
export function unlessPeriod({ between, before, after }) {
  if (between) return `between ${between.join(" and ")}`;
  return before ? `in the ${before} before` : `in the ${after} after`;
}

/**
 * An RFC 3339 time in UTC, to the second.
 * @param {string} time
 * @returns {string}
 */
export function moment(time) {
  return time.slice(0, 19).replace("T", " ");
}

/**
 * The time of day for a time today, and otherwise its date too.
 * @param {string} time
 * @returns {string}
 */
export function recent(time) {
  return time.startsWith(new Date().toISOString().slice(0, 10)) ? time.slice(11, 19) : moment(time).slice(0, 16);
}

/**
 * Shows the characters that would hide or reorder a name, as escapes.
 * @param {string} text
 * @returns {string}
 */
export function visible(text) {
  return text.replace(/[\p{Cc}\p{Cf}]/gu, (c) => `\\u{${c.codePointAt(0)?.toString(16)}}`);
}

/**
 * Shortens a name in the middle, since long ones differ at their ends.
 * @param {string} name
 * @returns {string}
 */
export function short(name) {
  const letters = [...visible(name)];
  return letters.length <= 17 ? letters.join("") : `${letters.slice(0, 9).join("")}…${letters.slice(-7).join("")}`;
}

/**
 * Rounds the long fractions that averages and scores have. Other values stay as they are, since they may be codes.
 * @param {string | number | boolean} value
 * @returns {string}
 */
export function spell(value) {
  if (/^-?0\.\d{9,}$/.test(String(value))) return Number(value).toPrecision(4);
  return /^-?[1-9]\d*\.\d{7,}$/.test(String(value)) ? grouped(Number(value).toFixed(2)) : String(value);
}

/**
 * The value of an attribute. A history of times, such as last(h).time, holds seconds since 1970, and is shown as a date.
 * @param {string | number | boolean} value
 * @param {string} definition That of the history, or "".
 * @returns {string}
 */
export function attributeValue(value, definition) {
  const isTime = value !== "" && /^(first|last|min|max|avg)\(\w+\)?\.time\b/.test(definition);
  const time = isTime && new Date(1000 * Number(value)).toJSON();
  return time ? moment(time) : visible(spell(value));
}
