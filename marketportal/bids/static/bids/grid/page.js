// The bid grid's page. All checks are the server's: this sends the rows, and shows the answer.
import { cellsOf, hasHeadings } from "./cells.js";
import { Grid } from "./grid.js";

const CHECK_AFTER_MS = 500;
const FINDINGS_SHOWN = 20;
const byId = (id) => document.getElementById(id);
const setup = JSON.parse(byId("setup").textContent);
const form = byId("send");
const isIdle = (row) => !(row.bid_id || row.mw || row.price);
const bidsIn = (rows) => JSON.stringify(rows.filter((row) => !isIdle(row)));
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}`.replace(/\.?$/, ".");

let timer, edition = 0, warned = [], overrule = 0, sending = false, taken = false;
const opened = bidsIn(setup.rows);
const grid = new Grid(byId("grid"), setup.columns, setup.rows.length ? setup.rows : dayOfRows(), changed);

function dayOfRows() {
  const place = byId("place")?.selectedOptions[0].dataset;
  return place ? setup.periods.map(([start, end]) => ({ ...place, start, end })) : [];
}

function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

// Signing in again in another tab renews the cookie, but not this page.
const csrfToken = () => document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1] ?? form.csrfmiddlewaretoken.value;

async function ask(action, body) {
  const response = await fetch(form.dataset[action], {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-CSRFToken": csrfToken() },
    body: JSON.stringify(body),
    redirect: "manual",
  }).catch(() => null);
  if (response?.ok) return response.json();
  if (response?.type === "opaqueredirect" || response?.status === 403) {
    return { refusal: "your session has ended. Sign in again in another tab, and then try here again" };
  }
  if (response?.status === 413) return { refusal: "that is more than the grid holds. Upload it as a sheet" };
  return { lost: true, refusal: "the portal did not answer. Try again" };
}

function changed() {
  edition++;
  overrule = 0;
  byId("submit").textContent = "Submit the changes";
  byId("summary").textContent = "Not submitted yet. Checking…";
  clearTimeout(timer);
  timer = setTimeout(check, CHECK_AFTER_MS);
}

async function check(submit = false) {
  clearTimeout(timer);
  const asked = ++edition;
  const answer = await ask("check", { rows: grid.rows, seen: setup.seen, submit, warned, overrule });
  if (answer.receipt) {
    taken = true;
    location.assign(answer.receipt);
  } else if (asked === edition) {
    show(answer, submit);
  }
}

function show(answer, submitted) {
  form.classList.toggle("refused", submitted || Boolean(answer.refusal));
  if (answer.refusal) {
    const outcome = answer.lost && submitted ? "Look under Receipts whether it was taken" : "Nothing is submitted";
    byId("summary").textContent = `${outcome}: ${answer.refusal}.`;
    return;
  }
  const { faults, warnings, overtaken = [] } = answer;
  const findings = [
    ...[...overtaken, ...faults].map((found) => ({ ...found, kind: "fault" })),
    ...warnings.map((found) => ({ ...found, kind: "warning" })),
  ];
  markCells(answer, findings);
  byId("findings").replaceChildren(...findings.slice(0, FINDINGS_SHOWN).map(listItem));
  byId("summary").textContent = summary(answer, submitted);
  say("colleagues", answer.colleagues.length
    ? `Changed since you opened this page, by ${answer.colleagues.join(", ")}. Only your own changes are sent. Reload to see theirs.`
    : "");
  warned = warnings.map((warning) => warning.cause);
  if (overtaken.length) {
    overrule = answer.mark;
    byId("submit").textContent = "Replace theirs with mine";
  }
}

function summary({ counts, faults, warnings, overtaken }, submitted) {
  const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
  const lead = submitted ? "Nothing was submitted" : "Not submitted yet";
  if (overtaken) return `${lead}: a colleague was there first.`;
  if (faults.length) return `${lead}: ${count(faults.length, "fault")} to mend.`;
  const steps = Object.entries({ added: "add", changed: "change", withdrawn: "withdraw" })
    .filter(([kind]) => counts[kind]).map(([kind, verb]) => `${counts[kind]} to ${verb}`);
  if (!steps.length) return "No changes. Type or paste MW and prices; a row without them is skipped.";
  const look = warnings.length ? ` Check ${count(warnings.length, "unusual price")}, then submit.` : "";
  return `${lead}: ${steps.join(", ")}.${look}`;
}

const inputOf = ({ row, column }) => row && grid.input(row - 1, column in setup.columns ? column : "bid_id");

function markCells({ left, kinds, names }, findings) {
  grid.lines.forEach((line, at) => {
    line.className = kinds[at + 1] ?? "";
    const cell = line.querySelector(".left");
    cell.textContent = left[at + 1] ?? "";
    grid.input(at, "bid_id").placeholder = names[at + 1] ?? "";
    cell.classList.toggle("fault", cell.textContent.startsWith("-"));
  });
  for (const input of byId("grid").querySelectorAll("input[title]")) {
    for (const name of ["title", "class", "aria-invalid"]) input.removeAttribute(name);
  }
  for (const found of findings) {
    const input = inputOf(found);
    if (!input) continue;
    input.title = `${input.title} ${sentence(found.cause)}`.trim();
    input.classList.add(found.kind);
    if (found.kind === "fault") input.ariaInvalid = "true";
  }
}

function listItem(found) {
  const item = Object.assign(document.createElement("li"), { className: found.kind });
  if (found.row) {
    const place = [`Row ${found.row}`, setup.columns[found.column]].filter(Boolean).join(", ");
    const link = Object.assign(document.createElement("button"), { type: "button", textContent: place });
    link.addEventListener("click", () => inputOf(found)?.focus());
    item.append(link, " ");
  }
  item.append(sentence(found.cause));
  return item;
}

function change(how) {
  const rows = how(structuredClone(grid.rows));
  if (rows.length <= setup.maxRows) grid.edit(() => rows);
  else say("note", `Nothing was added: the grid holds ${setup.maxRows} rows. Upload a sheet instead.`);
}

function overlay(parts, first) {
  change((rows) => {
    parts.forEach((part, at) => { rows[first + at] = { ...rows[first + at], ...part }; });
    return Array.from(rows, (row) => row ?? {});
  });
}

// Whole bids take the place of those with their id, and of the rows that wait to be filled in.
function merge(bids) {
  change((rows) => {
    const kept = rows.filter((row) => !isIdle(row));
    const places = new Map(kept.map((row, at) => [row.bid_id, at]));
    const { area, product } = byId("place")?.selectedOptions[0].dataset ?? {};
    for (const bid of bids) {
      const at = (bid.bid_id ? places.get(bid.bid_id) : undefined) ?? kept.length;
      places.delete(bid.bid_id); // an id that comes twice must show as a fault
      kept[at] = { area, product, ...kept[at], ...bid };
    }
    return kept;
  });
}

async function fetchRows(action, body, first = 0) {
  const { rows, note, refusal } = await ask(action, body);
  say("note", refusal ? `Nothing was added: ${refusal}.` : note);
  if (!rows?.length) return;
  if ("start" in rows[0] || "bid_id" in rows[0]) merge(rows);
  else overlay(rows, first);
}

byId("grid").addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain");
  if (!/[\t\r\n]/.test(text) || !event.target.matches("input")) return;
  event.preventDefault();
  const lines = cellsOf(text);
  const { row, name } = grid.placeOf(event.target);
  if (hasHeadings(lines, setup.headings)) return fetchRows("paste", text, row);
  const parts = grid.named(lines, name);
  say("note", parts ? "" : "Nothing was pasted: the cells reach past the last column. Copy them with their headings.");
  if (parts) overlay(parts, row);
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (sending) return;
  sending = true;
  byId("summary").textContent = "Submitting…";
  byId("grid").inert = true; // what is typed now would not be in the submission
  await check(true);
  byId("grid").inert = sending = taken;
  if (!taken) (byId("grid").querySelector("input.fault") ?? byId("submit")).focus();
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !event.repeat) form.requestSubmit();
});
window.addEventListener("beforeunload", (event) => {
  if (!taken && bidsIn(grid.rows) !== opened) event.preventDefault();
});
byId("add-day")?.addEventListener("click", () => {
  const first = grid.rows.length;
  change((rows) => [...rows, ...dayOfRows()]);
  grid.input(first, "mw").focus();
});
byId("copy")?.addEventListener("click", () => fetchRows("copy", byId("day").value));
byId("undo").addEventListener("click", () => grid.undo());
byId("clear").addEventListener("click", () => grid.edit(() => []));

grid.input(0, "mw").focus();
if (new URLSearchParams(location.search).has("copy")) {
  history.replaceState(null, "", location.pathname);
  byId("copy")?.click();
}
check();
