import { flowChart, pensionChart } from "./charts.js";
import { $, activity, connect, draw, html, number, offer, percent, sum, tell } from "./common.js";

const MOST_ROWS = 23;
const cheats = [...document.querySelectorAll("[data-cheat]")];
const got = (member) => member.drawn + member.to_heir;
let playing = false;

function showMembers({ members, ending }) {
  const list = ending ? ending.ranking.map((place) => members[place]) : members;
  const amount = (member) => (ending ? member.per_token : member.capital);
  const most = Math.max(1, ...list.map(amount));
  const columns = Math.max(1, Math.ceil(list.length / MOST_ROWS));
  document.body.dataset.layout = ["few", "many"][columns - 1] ?? "crowd";
  $("members").style.setProperty("--columns", columns);
  $("members").style.setProperty("--rows", Math.max(1, Math.ceil(list.length / columns)));
  const [title, note] = ending
    ? ["What came back", "for each token, with the heir’s part"]
    : ["Members", `and their ${columns > 1 ? "" : "age and "}capital`];
  $("people-title").replaceChildren(`${title} `, html("small", {}, note));

  function row(member) {
    let [detail, figure] = [String(member.age), number(member.capital)];
    if (ending) [detail, figure] = [`† ${member.age}, paid in ${number(member.paid_in)}`, number(member.per_token, 2)];
    else if (member.status === "dead") [detail, figure] = ["", `† ${member.age}`];
    return html("li", { class: ending ? "" : member.status, "--part": `${(100 * amount(member)) / most}%` },
      html("bdi", {}, member.name), html("small", {}, detail), html("span", {}, figure));
  }
  draw($("members"), [list, innerWidth, innerHeight], () => list.map(row));
  // No name is cut off. One that is wider than its whole row is set smaller.
  for (const name of $("members").querySelectorAll("bdi")) {
    if (name.scrollWidth > name.clientWidth) name.style.fontSize = `${(0.98 * name.clientWidth) / name.scrollWidth}em`;
  }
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
  document.body.dataset.phase = phase;
  $("history").hidden = phase === "lobby";
  $("subtitle").textContent = state.explanation.title;
  $("promise").textContent = state.explanation.before;
  $("falling").textContent = state.explanation.pensions;
  $("activity").hidden = !activity(state);
  $("activity-text").textContent = activity(state);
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

const act = connect("", 300, render);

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
