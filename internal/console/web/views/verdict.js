// A case's status, the verdicts that it has had, and the form that gives it another.
import { attempt, post, Refusal } from "../api.js";
import { html } from "../dom.js";
import { moment, plural, visible } from "../format.js";
import { troubleSpot } from "../parts.js";

/** @import { Child } from "../dom.js" */
/** @import { Case, CaseSummary, Session, VerdictStatus } from "../shapes.js" */

/** @type {Record<VerdictStatus, string>} */
const labels = { open: "Open", confirmed: "Confirmed", false: "False" };

/**
 * @param {VerdictStatus} status
 * @param {string} [label]
 * @returns {HTMLElement}
 */
function badge(status, label = labels[status]) {
  return html("span", { class: "status", "data-status": status }, label);
}

/**
 * @param {CaseSummary} item
 * @returns {Child[]}
 */
export function statusBadge({ status, new_alerts: gained }) {
  return [
    badge(status),
    gained > 0 && html("span", { class: "status gained" }, `${plural(gained, "new alert")} since`),
  ];
}

/**
 * @param {Case} found
 * @returns {Child}
 */
export function verdictHistory({ verdicts, standing }) {
  const entries = verdicts.map(({ seq, status, author, time, note }) =>
    html(
      "li",
      { class: !standing.includes(seq) && "replaced" },
      html(
        "div",
        { class: "headline" },
        status === "open" ? badge(status, "Reopened") : badge(status),
        html("strong", {}, visible(author)),
        html("time", { datetime: time }, `${moment(time)} UTC`),
      ),
      note && html("p", {}, note.split(/\r?\n/).map(visible).join("\n")),
    ),
  );
  return html("ol", { class: "verdicts" }, ...entries);
}

/**
 * Makes the form once, so that a note that is half written survives when the case is shown again.
 * @param {() => Promise<void>} reload Shows the case as it is now.
 * @param {AbortSignal} signal
 * @returns {(found: Case, session: Session) => HTMLElement} Fits the form to the case that is on show.
 */
export function verdictForm(reload, signal) {
  const note = html("textarea", { name: "note", rows: 2, maxlength: 4000, placeholder: "Note", "aria-label": "Note" });
  const author = html("input", {
    type: "text",
    name: "author",
    required: true,
    maxlength: 200,
    placeholder: "Your name",
    "aria-label": "Your name",
    value: localStorage.getItem("weir-author") ?? "",
  });
  const confirm = html("button", { type: "button", value: "confirmed", class: "primary" }, "Confirm");
  const dismiss = html("button", { type: "button", value: "false" }, "Mark false");
  const reopen = html("button", { type: "button", value: "open" }, "Reopen");
  const trouble = troubleSpot();
  const fields = html("fieldset", { class: "verdict" }, note, author, confirm, dismiss, reopen, trouble.element);
  /** @type {Case} */
  let judged;

  /** @type {(status: string) => Promise<void>} */
  const send = async (status) => {
    if (!author.disabled) localStorage.setItem("weir-author", author.value);
    const body = {
      status,
      note: note.value,
      author: author.value,
      last_alert: judged.last_alert,
      replaces: judged.standing,
    };
    try {
      await post(`cases/${judged.id}/verdicts`, body, signal);
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 409)) throw error;
      await reload();
      throw new Error("Yours was not saved: this case gained a verdict meanwhile. Read it below, and decide again.");
    }
    note.value = "";
    await reload();
  };

  for (const button of [confirm, dismiss, reopen]) {
    button.addEventListener("click", async () => {
      if (!author.reportValidity()) return;
      fields.disabled = true;
      await attempt(signal, () => send(button.value), trouble.report);
      fields.disabled = false;
    });
  }

  return (found, session) => {
    if (session.read_only) return html("p", { class: "read-only" }, "This console is read-only.");
    judged = found;
    reopen.hidden = found.status === "open";
    if (session.author) [author.value, author.disabled] = [session.author, true];
    return fields;
  };
}
