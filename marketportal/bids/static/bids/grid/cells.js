// Text that a spreadsheet puts on the clipboard.

// Tabs between cells, and quotes around a cell that holds a tab, a line break or a quote.
export function cellsOf(text) {
  const rows = [[]];
  const plain = text.replace(/\r\n?/g, "\n").replace(/\n+$/, "");
  for (const [, quoted, bare, after] of plain.matchAll(/(?:"((?:[^"]|"")*)"(?=[\t\n]|$)|([^\t\n]*))(\t|\n|$)/g)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? bare).replace(/[\t\n]/g, " ").trim());
    if (!after) break;
    if (after === "\n") rows.push([]);
  }
  return rows;
}

// Whether a row near the top names two of the bid sheet's columns. The server then reads the paste.
export function hasHeadings(rows, headings) {
  const key = (cell) => cell.toLowerCase().replace(/\(.*\)|\[.*\]|[^a-z0-9]/g, "");
  return rows.slice(0, 20).some((row) => new Set(row.map(key).filter((k) => headings.includes(k))).size >= 2);
}
