import { $, activity, connect, draw, html, number, offer, percent, tell } from "./common.js";

function showEntry({ phase, places, limits, me }) {
  const shut = phase === "ended" ? "The pool has ended." : places ? "" : "All places are taken.";
  $("entry").hidden = Boolean(me || shut);
  Object.assign($("shut"), { textContent: shut, hidden: Boolean(me || !shut) });
  $("name").maxLength = limits.name;
  for (const id of ["age", "tokens"]) [$(id).min, $(id).max] = limits[id];
  $("age-note").textContent = `From ${limits.age.join(" to ")}. The older draw more, for fewer years.`;
  $("tokens-note").textContent = `From ${limits.tokens.map((limit) => number(limit)).join(" to ")} tokens.`;
}

function showAccount({ me, ranking }, busy) {
  const dead = me.status === "dead";
  const place = ranking ? ` You are number ${ranking.indexOf(me.number) + 1} of ${ranking.length} by what came back for each token.` : "";
  $("title").textContent = me.name;
  $("standing").textContent = dead ? `You died at ${me.age}.${place}`
    : me.status === "waiting" ? `You are in. Your pension starts in ${me.entry_year}, at ${me.age}.`
    : me.status === "reported" ? "Your account is frozen while the report stands." : `You are ${me.age} and alive.`;
  $("headline-label").textContent = dead ? "You and your heir got" : "Your capital";
  $("headline").textContent = number(dead ? me.drawn + me.to_heir : me.capital);
  Object.assign($("claim"), {
    hidden: me.status !== "alive", disabled: busy || !me.due,
    textContent: me.due ? `Claim ${number(me.due)}` : "Nothing more to claim this year",
  });
  const figures = [
    ["Paid in", me.paid_in],
    ...(dead ? [["Back for each token", me.per_token, 2]] : []),
    ...me.pensions.slice(-1).map(([year, tokens]) => [`Pension for ${year}`, tokens]),
    ["Inherited from the pool", me.inherited],
    ["Claimed by you", me.drawn],
    ...(dead ? [["Claimed by your heir", me.to_heir]] : []),
    ...(me.as_heir ? [["Received as an heir", me.as_heir]] : []),
  ];
  draw($("figures"), figures, () => figures.map(([text, tokens, digits]) => html("div", {}, html("dt", {}, text), html("dd", {}, number(tokens, digits)))));
}

function showBallot({ me, attestors }, busy) {
  draw($("attestors"), [attestors, me.voted, busy], () => attestors.map(({ name, against }) => {
    const voted = me.voted.includes(name), button = html("button", {}, voted ? "You voted" : "Vote out");
    Object.assign(button, { disabled: busy || voted, onclick: () => send("vote", { attestor: name }, "Your vote is on the chain.") });
    return html("li", { class: "row" }, html("span", {}, `${name} `, html("small", {}, against ? `${percent(against)} against` : "")), button);
  }));
}

function render(state, busy) {
  const { me, phase, year } = state, status = me?.status;
  $("when").textContent = { lobby: `Opens in ${year + 1}`, running: `Year ${year}`, ended: `Ended in ${year}` }[phase];
  $("activity").hidden = !busy;
  $("activity-text").textContent = activity(state) || "Sending";
  $("own").hidden = !me;
  const isNews = $("danger").hidden && status === "reported";
  $("danger").hidden = status !== "reported";
  if (isNews) scrollTo(0, 0);
  $("will").hidden = status !== "alive" && status !== "waiting";
  $("ballot").hidden = status !== "alive" || !me.capital;
  for (const id of ["join", "refute", "heir"]) $(id).disabled = busy;
  showEntry(state);
  if (!me) return;
  showAccount(state, busy);
  showBallot(state, busy);
  $("heir-now").textContent = me.heir;
  offer($("heirs"), [["", "Your family"], ...state.others]);
}

const act = connect(location.pathname, 1000, render);

async function send(action, fields, thanks) {
  if (await act(action, fields)) tell(thanks);
}

$("entry").onsubmit = (event) => {
  event.preventDefault();
  send("join", { name: $("name").value, age: Number($("age").value), tokens: Number($("tokens").value) }, "Your money is in the pool.");
};
$("claim").onclick = () => send("claim", {}, "The contract has paid you.");
$("refute").onclick = () => send("refute", {}, "The report is cancelled.");
$("heir").onclick = () => send("heir", { heir: $("heirs").value ? Number($("heirs").value) : null }, "Your heir is on the chain.");
