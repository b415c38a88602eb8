// An operator's grid of one day's inputs. The server reads the numbers, so that a paste and an upload accept
// the same spellings.
"use strict";
(() => {
  const choice = document.getElementById("grid-choice");
  choice.addEventListener("change", (event) => {
    if (event.target.tagName === "SELECT") choice.requestSubmit();
  });

  const form = document.getElementById("grid-form");
  const status = document.getElementById("grid-status");
  if (!status) return;
  const body = form.querySelector(".grid tbody");
  // A cell that is only shown is null, and keeps its place.
  const rows = [...body.rows].map((row) => [...row.cells].slice(1).map((cell) => cell.querySelector("input")));
  const placeOf = (input) => [input.closest("tr").sectionRowIndex, input.closest("td").cellIndex - 1];
  const isChanged = (input) => input.value.trim() !== input.dataset.stored;
  const changed = () => rows.flat().filter((input) => input && isChanged(input));
  const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
  let saving = false;

  function report(note = "", refused = false) {
    const unsaved = changed().length;
    status.textContent = `${note} ${unsaved ? `${count(unsaved, "cell")} not saved yet.` : ""}`.trim();
    status.classList.toggle("refused", refused);
  }

  function write(input, text) {
    if (!input) return;
    if (input.value !== text) input.value = text;
    input.classList.toggle("changed", isChanged(input));
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
    input.parentElement.querySelector(".fault")?.remove();
  }

  function move(input, down, right) {
    let [row, column] = placeOf(input);
    do {
      row += down;
      column += right;
    } while (rows[row]?.[column] === null);
    rows[row]?.[column]?.focus();
  }

  function paste(input, text) {
    const block = text.replace(/(\r\n|\r|\n)$/, "").split(/\r\n|\r|\n/).map((line) => line.split("\t"));
    const [top, left] = placeOf(input);
    const width = block.reduce((most, line) => Math.max(most, line.length), 0);
    const [rowsLeft, columnsLeft] = [rows.length - top, rows[0].length - left];
    const size = `${count(block.length, "row")} by ${count(width, "column")}`;
    if (block.length > rowsLeft || width > columnsLeft) {
      const room = `${rowsLeft} by ${columnsLeft}`;
      return report(`Nothing was pasted: it is ${size}, and from this cell there is room for ${room}.`, true);
    }
    block.forEach((line, row) => line.forEach((cell, column) => write(rows[top + row][left + column], cell.trim())));
    const skipped = rows[top].slice(left, left + width).filter((cell) => !cell).length;
    // A day's worth of rows from another day would shift every hour after the change of the clocks.
    const short = top === 0 && block.length >= 23 && block.length < rows.length;
    report(
      `Pasted ${size}${short ? `, but this day has ${rows.length} periods` : ""}.` +
        (skipped ? ` Left out ${count(skipped, "column")} that you cannot change.` : ""),
      short,
    );
  }

  body.addEventListener("focusin", (event) => event.target.select());
  body.addEventListener("input", (event) => {
    write(event.target, event.target.value);
    report();
  });
  body.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (event.target.tagName !== "INPUT" || !/[\t\r\n]/.test(text)) return;
    event.preventDefault();
    paste(event.target, text);
  });
  body.addEventListener("keydown", (event) => {
    const input = event.target;
    const control = event.ctrlKey || event.metaKey;
    // Left and right leave a cell only at the edge of its text, so that a digit can still be mended.
    const atStart = input.selectionStart === 0 && !event.shiftKey;
    const atEnd = input.selectionEnd === input.value.length && !event.shiftKey;
    if (event.key === "ArrowUp" || (event.key === "Enter" && event.shiftKey)) move(input, -1, 0);
    else if (event.key === "ArrowDown" || event.key === "Enter") move(input, 1, 0);
    else if (event.key === "ArrowLeft" && atStart) move(input, 0, -1);
    else if (event.key === "ArrowRight" && atEnd) move(input, 0, 1);
    else if (event.key === "Escape") write(input, input.dataset.stored);
    else if (control && event.key === "d") {
      const [top, column] = placeOf(input);
      rows.slice(top + 1).forEach((row) => write(row[column], input.value));
    } else return;
    event.preventDefault();
    report();
  });
  document.addEventListener("keydown", (event) => {
    if (!((event.ctrlKey || event.metaKey) && event.key === "s")) return;
    event.preventDefault();
    form.requestSubmit(document.getElementById("grid-save"));
  });

  // One field holds them all, since a day of quarter hours has more cells than a request may have fields.
  form.addEventListener("submit", () => {
    const cells = {};
    for (const input of changed()) (cells[input.dataset.column] ??= {})[placeOf(input)[0]] = input.value;
    form.elements.changes.value = JSON.stringify(cells);
    saving = true;
  });
  window.addEventListener("beforeunload", (event) => {
    if (!saving && changed().length) event.preventDefault();
  });

  for (const input of changed()) input.classList.add("changed");
  body.querySelector("[aria-invalid]")?.focus();
  report();
})();
