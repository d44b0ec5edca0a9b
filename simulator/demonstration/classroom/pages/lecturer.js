import { flowChart, pensionChart } from "./charts.js";
import { $, connect, draw, html, number, offer, percent, sum, tell } from "./common.js";

const cheats = [...document.querySelectorAll("[data-cheat]")];
const got = (member) => member.drawn + member.to_heir;
let playing = false;

function showMembers({ members, ending }) {
  const list = ending ? ending.ranking.map((place) => members[place]) : members;
  const amount = ending ? got : (member) => member.capital;
  const most = Math.max(1, ...list.map(amount)), columns = list.length > 44 ? 3 : list.length > 18 ? 2 : 1;
  const layout = { columns, rows: Math.max(1, Math.ceil(list.length / columns)), size: `${[1.1, 0.9, 0.74][columns - 1]}rem` };
  for (const [name, value] of Object.entries(layout)) $("members").style.setProperty(`--${name}`, value);
  $("members").classList.toggle("crowded", columns > 2);
  const [title, note] = ending ? ["What each got", "with their heir"] : ["Members", `and their ${columns > 2 ? "" : "age and "}capital`];
  $("people-title").replaceChildren(`${title} `, html("small", {}, note));
  draw($("members"), list, () => list.map((member) => {
    const figure = member.status === "dead" && !ending ? `† ${member.age}` : number(amount(member));
    const detail = ending ? `† ${member.age}${columns > 1 ? "" : `, paid in ${number(member.paid_in)}`}` : member.status === "dead" ? "" : String(member.age);
    return html("li", { class: ending ? "" : member.status, "--part": `${(100 * amount(member)) / most}%` },
      html("bdi", {}, member.name), html("small", {}, detail), html("span", {}, figure));
  }));
}

function showFigure(box, data, chart) {
  const { clientWidth, clientHeight } = box;
  if (clientWidth) draw(box, [data, clientWidth, clientHeight], () => [chart(data, clientWidth, clientHeight)]);
}

function showFlow({ flow }) {
  $("flow-note").textContent = flow ? `in ${flow.year}; the vault ${flow.return < 0 ? "lost" : "earned"} ${number(Math.abs(100 * flow.return), 1)}%` : "";
  const idle = flow ? `Nobody left an estate in ${flow.year}.` : "The first pensions are due. Claim yours on your phone.";
  showFigure($("flow"), flow, flow?.dead.length ? flowChart : () => html("p", {}, idle));
}

function showBlocks({ transactions, chain }) {
  $("chain-note").textContent = `${number(chain.transactions)} transactions, ${number(chain.gas / 1e6, 1)}M gas`;
  draw($("blocks"), transactions, () => transactions.map((sent) =>
    html("li", { class: sent.succeeded ? "" : "refused", title: [sent.hash, ...sent.events].join("\n") },
      html("span", {}, html("small", {}, `#${sent.block} `), html("b", {}, html("bdi", {}, sent.sender))),
      html("small", {}, `${sent.succeeded ? "" : "refused, "}${number(sent.gas)} gas`),
      html("code", {}, sent.call))));
}

function showEnding({ why, account }) {
  draw($("why"), why, () => why.map((sentence) => html("p", {}, sentence)));
  draw($("account"), account, () => account.map(([text, tokens]) => html("div", {}, html("dt", {}, text), html("dd", {}, number(tokens, 6)))));
}

function showControls(state, busy) {
  const { phase, members } = state, living = members.filter((member) => member.status === "alive");
  const reported = members.filter((member) => member.status === "reported").map((member) => member.name);
  playing = state.playing;
  const stuck = busy || phase === "ended" || !members.length;
  Object.assign($("step"), { textContent: phase === "lobby" ? "Open the pool" : "Next year", disabled: stuck || playing });
  Object.assign($("play"), { textContent: playing ? "Pause" : "Play to the end", disabled: stuck });
  $("computer").disabled = busy || members.some((member) => !member.student);
  offer($("victim"), living.sort((a, b) => b.student - a.student).map((member) => [member.number, member.name]));
  for (const control of [...cheats, $("victim")]) control.disabled = busy || playing || !living.length;
  $("pending").hidden = !reported.length;
  $("pending-text").textContent = `${reported.length > 1 ? `${reported.length} members` : reported[0]} must refute before next year, or lose all capital.`;
  if (state.trouble) tell(state.trouble, true);
}

function render(state, busy) {
  const { phase, members } = state;
  const panels = { lobby: "lobby", estates: "running", door: "running", ending: "ended", tokens: "ended" };
  for (const [id, shownIn] of Object.entries(panels)) $(id).hidden = phase !== shownIn;
  $("history").hidden = phase === "lobby";
  $("subtitle").textContent = `Read live from the chain. Rule: ${state.rule}.`;
  $("year-label").textContent = { lobby: "Opens in", running: "Year", ended: "Ended in" }[phase];
  $("year").textContent = state.year + (phase === "lobby");
  $("alive").textContent = `${members.filter((member) => member.status !== "dead").length} of ${members.length}`;
  $("capital").textContent = number(sum(members.map((member) => member.capital)));
  $("paid").textContent = number(sum(members.map(got)));
  $("attestors").textContent = `Reporting deaths: ${state.attestors.map(({ name, against }) => name + (against ? ` (${percent(against)} against)` : "")).join(", ")}`;
  for (const link of document.querySelectorAll(".link")) link.textContent = state.link;
  showMembers(state);
  showBlocks(state);
  if (state.ending) showEnding(state.ending);
  showFlow(state);
  showFigure($("pensions"), { members, winners: state.ending?.ranking.slice(0, 3) ?? [] }, pensionChart);
  showControls(state, busy);
}

const act = connect("", 500, render);

for (const action of ["step", "computer", "retract"]) $(action).onclick = () => act(action);
$("play").onclick = () => act(playing ? "pause" : "play");
$("dismiss").onclick = () => $("verdict").close();
for (const button of cheats) {
  button.onclick = async () => {
    const answer = await act("cheat", { kind: button.dataset.cheat, member: Number($("victim").value) });
    if (!answer) return;
    $("attempts").replaceChildren(...answer.result.map(({ text, refusal, why, transaction, gas }) =>
      html("li", { class: refusal ? "refused" : "" },
        html("p", {}, text), html("strong", {}, refusal ? `Refused: “${refusal}”` : "Accepted"), html("p", {}, why),
        html("small", {}, transaction ? `Transaction ${transaction.slice(0, 18)}…, ${number(gas)} gas` : ""))));
    $("verdict").showModal();
  };
}
