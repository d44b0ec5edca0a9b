// What the member sees. Whatever comes from a statement is put on the page as text, and never as markup.

const INVISIBLE = /[\p{C}\p{Zl}\p{Zp}]/gu;
const NOT_MONEY = ["year", "period", "cohort", "health_class", "events", "settled", "dates", ...MODEL.change_columns];
const FIRST_COLUMNS = ["paid_in", "pension", "growth", "costs", "inheritance"];
/** A smaller change would be shown as 0.00 %. */
const SMALLEST_CHANGE = 0.00005;

const byId = (id) => document.getElementById(id);
const words = () => WORDS[document.documentElement.lang];
const filled = (sentence, values) => sentence.replace(/\{(\w+)\}/g, (_, name) => values[name]);

/** The file that the member picked: its name, and its bytes once they are read. */
let picked = null;
/** The result of the check: a `statement` that holds, a `fault`, or the key of a `hint`. Null until there is one. */
let outcome = null;

/** Return an element with these children. A child that is text stays text. */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Return a stranger's text with its invisible characters spelled out, so that it cannot steer the text around it. */
function printable(text) {
  return element("bdi", "", text.replace(INVISIBLE, (sign) => `\\u{${sign.codePointAt(0).toString(16)}}`));
}

function amountText(amount) {
  return new Intl.NumberFormat(words().locale, { minimumFractionDigits: 2, maximumFractionDigits: 2 }).format(amount);
}

function changeText(factorText) {
  const style = { style: "percent", signDisplay: "exceptZero", minimumFractionDigits: 2 };
  return new Intl.NumberFormat(words().locale, style).format(Number(factorText) - 1);
}

function periodText({ year, period }, perYear) {
  if (perYear === 1n) return String(year);
  const months = 12n / perYear;
  const name = (month) => words().months[month - 1n];
  const last = name(period * months);
  return months === 1n ? `${last} ${year}` : `${name((period - 1n) * months + 1n)} – ${last} ${year}`;
}

const eventText = (event) => words().event[event] ?? event;

/** Return the labels and figures of a row, without those that say nothing. */
function linesOf(row) {
  const label = (column) => words().column[column] ?? column;
  const columns = new Set([...FIRST_COLUMNS, ...Object.keys(row)]);
  const flows = [...columns].filter((column) => column !== "capital" && !NOT_MONEY.includes(column));
  const changes = MODEL.change_columns.filter((column) => Math.abs((row[column] ?? 1) - 1) >= SMALLEST_CHANGE);
  return [
    ...flows.filter((column) => Number(row[column])).map((column) => [label(column), amountText(row[column])]),
    [label(row.settled ? "capital" : "capital_while_open"), amountText(row.capital)],
    ...changes.map((column) => [label(column), changeText(row[column])]),
  ];
}

/** Return one period of the account. */
function periodCard(row, perYear) {
  const card = element("section", "period", element("h3", "", periodText(row, perYear)));
  const healthClass = words().class[row.health_class];
  card.append(element("p", "aside", `${words().account.cohort} `, printable(row.cohort), healthClass));
  if (!row.settled) card.append(element("p", "aside", words().account.open));
  if (row.events) card.append(element("p", "", row.events.split(" ").map(eventText).join(", ")));
  for (const dated of row.dates.split(", ").filter(Boolean)) {
    const [kind, date] = dated.split(" ");
    card.append(element("p", "aside", `${eventText(KINDS.get(kind).event ?? kind)}: ${date}`));
  }
  const line = ([label, text]) => element("div", "", element("dt", "", label), element("dd", "", text));
  card.append(element("dl", "", ...linesOf(row).map(line)));
  return card;
}

function verdictBox(className, heading, ...paragraphs) {
  const texts = paragraphs.map((paragraph) => element("p", "", paragraph));
  return element("div", `verdict ${className}`, element("h2", "", heading), ...texts);
}

function showStatement(statement) {
  const { verdict, account } = words();
  const member = element("span", "", `${verdict.member} `, element("strong", "", printable(statement.member)));
  const sentences = verdictOf(statement).map((key) => verdict[key]);
  byId("verdict").append(verdictBox("holds", verdict.holds, member, ...sentences, verdict.compare));
  const cards = statement.rows.map((row) => periodCard(row, statement.periods_per_year));
  byId("account").append(
    element("h2", "", account.limits),
    element("p", "", account.not_proved),
    element("h2", "", account.heading),
    element("p", "aside", account.order),
    ...cards.reverse(),
  );
}

function showFault({ reason, values }) {
  const { verdict, fault } = words();
  const cause = filled(fault[reason], values);
  const box =
    reason === "format"
      ? verdictBox("hint", verdict.unchecked, cause)
      : verdictBox("fails", verdict.fails, cause, verdict.remedy);
  byId("verdict").append(box);
}

/** Bring the whole page into line with the language, the picked file and the outcome. */
function show() {
  document.title = words().page.title;
  for (const place of document.querySelectorAll("[data-words]")) place.textContent = words().page[place.dataset.words];
  for (const button of document.querySelectorAll("nav button")) {
    button.setAttribute("aria-pressed", button.lang === document.documentElement.lang);
  }
  byId("picked").replaceChildren(picked ? printable(picked.name) : "");
  byId("verdict").replaceChildren();
  byId("account").replaceChildren();
  if (outcome?.statement) showStatement(outcome.statement);
  if (outcome?.fault) showFault(outcome.fault);
  if (outcome?.hint) byId("verdict").append(element("p", "verdict hint", words().hint[outcome.hint]));
}

/** Show a new outcome. Null takes the last one away, so that no verdict stands beside input that it is not about. */
function setOutcome(next) {
  outcome = next;
  show();
  if (next) byId("verdict").scrollIntoView({ block: next.hint ? "nearest" : "start" });
}

/** Return the outcome for the picked file and the head in its field. */
function check() {
  const head = givenHead(byId("head").value);
  if (!picked?.bytes) return { hint: "no_file" };
  if (!head) return { hint: "no_head" };
  try {
    return { statement: verify(picked.bytes, head) };
  } catch (error) {
    return { fault: error instanceof Fault ? error : new Fault("misfit") };
  }
}

/** Call `use` with each file that the member picks in a field, even if it is the same again. */
function onFile(field, use) {
  field.addEventListener("change", async () => {
    const [file] = field.files;
    if (file) await use(file);
    field.value = "";
  });
}

async function pickStatement(file) {
  const choice = { name: file.name, bytes: null };
  picked = choice;
  setOutcome(null);
  choice.bytes = await file.arrayBuffer();
}

async function scanHead(file) {
  const head = await headInPhoto(file);
  if (head) byId("head").value = head;
  setOutcome({ hint: head ? "scanned" : "no_code" });
}

function speak(language) {
  document.documentElement.lang = language;
  show();
}

onFile(byId("statement"), pickStatement);
onFile(byId("photo"), scanHead);
byId("head").addEventListener("input", () => setOutcome(null));
byId("check").addEventListener("click", () => setOutcome(check()));
for (const button of document.querySelectorAll("nav button")) {
  button.addEventListener("click", () => speak(button.lang));
}
speak(navigator.languages.map((tag) => tag.slice(0, 2)).find((language) => language in WORDS) ?? "en");
byId("no-script").remove();
document.querySelector("main").hidden = false;
