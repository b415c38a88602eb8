// A table of text inputs that is worked like a spreadsheet. It knows nothing of bids.

const UNDO_STEPS = 50;
const isBlank = (row) => !Object.values(row).some(Boolean);

export class Grid {
  #body; #names; #labels; #changed; #history = []; #typingIn = null;

  // `columns` has the labels by name. A row is an object with text by those names.
  constructor(table, columns, rows, changed) {
    this.#body = table.tBodies[0];
    this.#names = Object.keys(columns);
    this.#labels = columns;
    this.#changed = changed;
    this.#show(rows);
    this.#body.addEventListener("input", (event) => this.#typed(event.target));
    this.#body.addEventListener("keydown", (event) => this.#key(event));
    this.#body.addEventListener("focusin", (event) => event.target.select?.());
    this.#body.addEventListener("click", (event) => {
      if (event.target.matches("button")) this.#remove(this.placeOf(event.target).row);
    });
  }

  get lines() { return [...this.#body.rows]; }

  input(row, name) { return this.#body.rows[row]?.cells[this.#names.indexOf(name) + 1]?.firstChild; }

  placeOf(element) {
    const cell = element.closest("td");
    return { row: cell.parentNode.sectionRowIndex, name: this.#names[cell.cellIndex - 1] };
  }

  // One step that can be undone: `change` gets a copy of the rows, and returns the new ones.
  edit(change) {
    const rows = change(structuredClone(this.rows));
    this.#remember();
    this.#show(rows);
    this.#changed();
  }

  undo() {
    if (!this.#history.length) return;
    this.#typingIn = null;
    this.#show(this.#history.pop());
    this.#changed();
  }

  // Lines of cells as objects by column, for a paste whose first cell goes into the column `name`.
  named(lines, name) {
    const names = this.#names.slice(this.#names.indexOf(name));
    if (lines.some((cells) => cells.slice(names.length).some(Boolean))) return null;
    return lines.map((cells) => Object.fromEntries(cells.slice(0, names.length).map((text, at) => [names[at], text])));
  }

  #remember() {
    this.#typingIn = null;
    this.#history = [...this.#history.slice(1 - UNDO_STEPS), structuredClone(this.rows)];
  }

  // There is always one blank line at the end to type into.
  #show(rows) {
    this.rows = rows.slice(0, rows.findLastIndex((row) => !isBlank(row)) + 1);
    while (this.#body.rows.length > this.rows.length + 1) this.#body.deleteRow(-1);
    while (this.#body.rows.length <= this.rows.length) this.#addLine();
    this.lines.forEach((line, at) => this.#names.forEach((name, column) => {
      const input = line.cells[column + 1].firstChild;
      const text = this.rows[at]?.[name] ?? "";
      if (input.value !== text) input.value = text;
    }));
  }

  #addLine() {
    const line = this.#body.insertRow();
    const number = this.#body.rows.length;
    const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
    add(line, "th", { scope: "row", textContent: number });
    for (const name of this.#names) {
      const cell = line.insertCell();
      cell.dataset.column = name;
      add(cell, "input", { ariaLabel: `${this.#labels[name]}, row ${number}`, autocomplete: "off", spellcheck: false });
    }
    line.insertCell().className = "num left";
    add(line.insertCell(), "button", { type: "button", tabIndex: -1, textContent: "×", ariaLabel: `Delete row ${number}` });
  }

  #typed(input) {
    const { row, name } = this.placeOf(input);
    if (this.#typingIn !== input) this.#remember();
    this.#typingIn = input;
    while (this.rows.length <= row) this.rows.push({});
    this.rows[row][name] = input.value;
    if (row === this.#body.rows.length - 1) this.#addLine();
    this.#changed();
  }

  #remove(row) {
    this.edit((rows) => rows.filter((_, at) => at !== row));
  }

  #fill(name, text, first, last) {
    this.edit((rows) => {
      for (let at = first; at <= last; at++) rows[at] = { ...rows[at], [name]: text };
      return rows;
    });
  }

  #key(event) {
    const input = event.target;
    if (!input.matches("input") || event.altKey || event.isComposing) return;
    const { row, name } = this.placeOf(input);
    const column = this.#names.indexOf(name);
    const { selectionStart: from, selectionEnd: to, value } = input;
    const whole = from === 0 && to === value.length;
    const go = (down, right = 0) => this.input(row + down, this.#names[column + right] ?? name)?.focus();
    const actions = event.ctrlKey || event.metaKey
      ? {
        z: () => { this.undo(); input.select(); },
        delete: () => this.#remove(row),
        d: () => {
          if (event.shiftKey) this.#fill(name, value, row, this.rows.length - 1);
          else if (row) { this.#fill(name, this.rows[row - 1]?.[name] ?? "", row, row); go(1); }
        },
      }
      : {
        arrowup: () => go(-1),
        arrowdown: () => go(1),
        enter: () => go(event.shiftKey ? -1 : 1),
        arrowleft: !event.shiftKey && (whole || to === 0) && (() => go(0, -1)),
        arrowright: !event.shiftKey && (whole || from === value.length) && (() => go(0, 1)),
        f2: () => input.setSelectionRange(value.length, value.length),
      };
    const action = actions[event.key.toLowerCase()];
    if (action) {
      event.preventDefault();
      action();
    }
  }
}
