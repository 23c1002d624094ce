// Moving through a list of links with the keyboard.

/**
 * Marks the chosen row, and makes it the list's only stop for the Tab key.
 * @param {HTMLElement} list
 * @param {string} id
 * @returns {void}
 */
export function markChosen(list, id) {
  const rows = [...list.querySelectorAll("a")];
  const chosen = rows.find((row) => row.dataset.id === id);
  for (const row of rows) {
    row.ariaCurrent = row === chosen ? "true" : null;
    row.tabIndex = row === (chosen ?? rows[0]) ? 0 : -1;
  }
}

/**
 * j and k move through the list, as do the arrow keys within it, and / goes to a field.
 * @param {KeyboardEvent} event
 * @param {HTMLElement} list
 * @param {() => void} focusFilter
 * @returns {void}
 */
export function onKey(event, list, focusFilter) {
  const target = /** @type {Element} */ (event.target);
  if (event.ctrlKey || event.metaKey || event.altKey || target.matches("input, select, textarea")) return;
  const arrows = list.contains(target) ? { ArrowDown: 1, ArrowUp: -1 } : {};
  const move = new Map(Object.entries({ j: 1, k: -1, ...arrows })).get(event.key);
  if (event.key === "/") {
    event.preventDefault();
    focusFilter();
  } else if (move) {
    event.preventDefault();
    const rows = [...list.querySelectorAll("a")];
    const from = rows.findIndex((row) => (list.contains(target) ? row === target : row.ariaCurrent));
    rows[from + move]?.focus();
    rows[from + move]?.click();
  }
}
