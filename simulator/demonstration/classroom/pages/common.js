// What both pages need. Text reaches a page only as text nodes, so no name can become markup.

export const $ = (id) => document.getElementById(id);
export const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }).replace("-", "−");
export const percent = (fraction) => `${number(100 * fraction)}%`;
export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** What the server is busy with, or an empty text. */
export function activity({ progress, waiting }) {
  const queue = waiting ? `${waiting} ${waiting > 1 ? "actions wait" : "action waits"}` : "";
  return [progress, queue].filter(Boolean).join("; ");
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    // The pages' security policy forbids style attributes, but not styles that a script sets.
    if (name.startsWith("--")) element.style.setProperty(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const drawn = new WeakMap();

/** Replaces an element's children only if `data` has changed, which keeps focus, scrolling and animations. */
export function draw(element, data, children) {
  const key = JSON.stringify(data);
  if (drawn.get(element) === key) return;
  drawn.set(element, key);
  element.replaceChildren(...children());
}

/** Fills a select from [value, text] pairs, and keeps the choice if it is still there. */
export function offer(select, pairs) {
  const chosen = select.value;
  draw(select, pairs, () => pairs.map(([value, text]) => html("option", { value }, text)));
  if (pairs.some(([value]) => String(value) === chosen)) select.value = chosen;
}

// The second half of a double click would move a second year, or press whatever has taken the button's place.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);

let fading;

export function tell(text, bad = false) {
  Object.assign($("message"), { textContent: text, className: bad ? "bad" : "", hidden: false });
  clearTimeout(fading);
  fading = setTimeout(() => ($("message").hidden = true), bad ? 6000 : 2500);
}

async function ask(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The lesson does not answer. Check the connection.");
  });
  const isJson = response.headers.get("Content-Type")?.startsWith("application/json");
  const answer = isJson ? await response.json() : { error: await response.text() };
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** Keeps a page up to date, and returns the function with which it acts. That gives undefined after a failure. */
export function connect(base, milliseconds, render) {
  let state, waiting = 0, asked = 0, shown = 0;
  async function refresh() {
    const turn = ++asked;
    const answer = await ask(`${base}/state`).catch((error) => tell(error.message, true));
    if (answer && turn > shown) [state, shown] = [answer, turn];
    if (state) render(state, waiting > 0);
  }
  (async function poll() {
    await refresh().finally(() => setTimeout(poll, milliseconds));
  })();
  return async (action, fields = {}) => {
    waiting++;
    render(state, true);
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) };
    const answer = await ask(`${base}/do/${action}`, options).catch((error) => tell(error.message, true));
    waiting--;
    await refresh();
    return answer;
  };
}
