// The projector's two pictures. Each takes the size of its box in pixels, and returns an SVG element.
import { number, sum, svg } from "./common.js";

const COLOURS = ["#0b7a75", "#0072b2", "#c2570c", "#8e4a9e", "#5a7d12", "#b83271"];
const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "10px sans-serif" });

/** A name that is cut to a width in ems, and isolated, since one that reads from the right would turn its amount round. */
function short(name, ems) {
  const letters = [...name];
  while (ruler.measureText(letters.join("")).width > 10 * ems) letters.splice(-2, 2, "…");
  return `\u2068${letters.join("")}\u2069`;
}

/** At most `most` bands: the largest, and then all others as one. */
function bands(pairs, most, kind, label, others) {
  const named = pairs.length > most ? pairs.slice(0, most - 1) : pairs;
  const rest = pairs.slice(named.length).map(([, amount]) => amount);
  const all = named.map(([name, amount]) => ({ kind, amount, text: label(name) }));
  return rest.length ? [...all, { kind, amount: sum(rest), text: `${rest.length} ${others}` }] : all;
}

export function flowChart(flow, width, height) {
  const line = 1.15 * rem(), margin = 9 * rem(), top = 1.4 * rem(), middle = width / 2;
  const left = bands(flow.dead, 6, "dead", (name) => `† ${short(name, 5)}`, "others");
  const heirs = bands(flow.heirs, flow.living.length > 4 ? 1 : 3, "heirs", (name) => `${short(name, 3.5)}’s heir`, "heirs");
  const right = [...bands(flow.living, 7 - heirs.length, "living", (name) => short(name, 6), "others"), ...heirs];
  const total = sum(left.map((band) => band.amount));
  const room = height - top, trunk = Math.max(line, Math.min(room / 2, room - line * Math.max(left.length, right.length)));
  const trunkTop = top + (room - trunk) / 2;

  function side(list, edge, outward) {
    const gap = (room - trunk) / list.length;
    let outer = top + gap / 2, inner = trunkTop;
    return list.map(({ kind, amount, text }) => {
      const thick = (trunk * amount) / total, y = outer + thick / 2, joint = inner + thick / 2, bend = (edge + middle) / 2;
      outer += thick + gap;
      inner += thick;
      const [[x0, y0], [x1, y1]] = outward > 0 ? [[middle, joint], [edge, y]] : [[edge, y], [middle, joint]];
      const curve = (from, to, a, b) => `${from},${a} C${bend},${a} ${bend},${b} ${to},${b}`;
      const half = Math.max(thick, 1.5) / 2;
      return svg("g", { class: kind },
        svg("path", { class: "ribbon", d: `M${curve(x0, x1, y0 - half, y1 - half)} L${curve(x1, x0, y1 + half, y0 + half)}Z` }),
        svg("path", { class: "coins", d: `M${curve(x0, x1, y0, y1)}` }),
        svg("path", { d: `M${edge},${y - half} v${2 * half}`, "stroke-width": 0.4 * rem() }),
        svg("text", { x: edge + outward * 0.5 * rem(), y, dy: "0.35em", "text-anchor": outward > 0 ? "start" : "end" },
          `${text} `, svg("tspan", { "font-weight": 700 }, number(amount))));
    });
  }
  return svg("svg", { role: "img", "aria-label": `Estates of ${number(total)} tokens, and who inherited them` },
    ...side(left, margin, -1), ...side(right, width - margin, 1),
    svg("path", { d: `M${middle},${trunkTop - 4} v${trunk + 8}`, stroke: "#17222e", "stroke-width": 0.5 * rem() }),
    svg("text", { x: middle, y: rem(), "text-anchor": "middle", class: "soft" }, `The contract shares ${number(total)}`));
}

export function pensionChart({ members, winners }, width, height) {
  const lines = members.map((m) => ({ ...m, pensions: m.pensions.filter(([, tokens]) => tokens > 0) })).filter((m) => m.pensions.length);
  const years = lines.flatMap((m) => m.pensions.map(([year]) => year)), amounts = lines.flatMap((m) => m.pensions.map(([, tokens]) => tokens));
  const first = Math.min(...years), last = Math.max(first + 4, ...years);
  const low = Math.log10(Math.min(...amounts) / 1.25), high = Math.log10(Math.max(...amounts) * 1.25);
  const left = 3.8 * rem(), right = width - 6 * rem(), bottom = height - 1.3 * rem(), line = rem();
  const x = (year) => left + line / 2 + ((right - left - line / 2) * (year - first)) / (last - first);
  const y = (tokens) => bottom - ((bottom - line / 2) * (Math.log10(tokens) - low)) / (high - low);
  const parts = [];

  const linesPerDecade = bottom / line / (high - low);
  const steps = linesPerDecade < 3.5 ? [1] : linesPerDecade < 10 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
  for (let power = Math.floor(low); power <= high; power++) {
    for (const tick of steps.map((step) => step * 10 ** power).filter((t) => t >= 10 ** low && t <= 10 ** high)) {
      parts.push(svg("path", { class: "grid", d: `M${left},${y(tick)} H${right}` }),
        svg("text", { class: "soft", x: left - 5, y: y(tick), dy: "0.35em", "text-anchor": "end" }, number(tick, tick < 10 ? 1 : 0)));
    }
  }
  for (let year = first; year <= last; year += Math.ceil((last - first) / 7)) {
    parts.push(svg("text", { class: "soft", x: x(year), y: height - 3, "text-anchor": "middle" }, String(year)));
  }

  // The winners and those who drew a pension last get a colour and a name, as far as there is room. All others are grey.
  const named = [];
  const won = (member) => winners.includes(member.number);
  lines.sort((a, b) => won(b) - won(a) || b.pensions.at(-1)[0] - a.pensions.at(-1)[0] || b.student - a.student || b.pensions.at(-1)[1] - a.pensions.at(-1)[1]);
  const drawn = lines.map((member) => {
    const [year, tokens] = member.pensions.at(-1), at = [x(year), y(tokens)];
    const isNamed = (won(member) || year === Math.max(...years)) && named.every(([left, top]) => Math.abs(top - at[1]) > 0.9 * line || Math.abs(left - at[0]) > 4 * line);
    if (isNamed) named.push(at);
    const stroke = isNamed ? COLOURS[member.number % COLOURS.length] : member.status === "dead" ? "#aab4be" : "#7fbdb9";
    const r = 0.22 * line, mark = member.status === "dead"
      ? svg("path", { class: "pension", d: `M${at} m${-r},${-r} l${2 * r},${2 * r} m0,${-2 * r} l${-2 * r},${2 * r}` })
      : svg("circle", { cx: at[0], cy: at[1], r, fill: stroke });
    return svg("g", { stroke }, svg("title", {}, member.name),
      svg("polyline", { class: "pension", points: member.pensions.map(([when, amount]) => [x(when), y(amount)]).join(" ") }), mark,
      ...(isNamed ? [svg("text", { x: at[0] + line / 2, y: at[1], dy: "0.35em" }, short(member.name, 6))] : []));
  });
  return svg("svg", { role: "img", "aria-label": "Each member's pension, year by year" }, ...parts, ...drawn.reverse());
}
