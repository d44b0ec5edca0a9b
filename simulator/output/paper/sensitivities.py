"""What could change the answer: other returns and rates, where the pool's lead comes from, and what its size costs."""

import math
from collections.abc import Iterator

import pandas as pd

from simulator.output.paper.findings import WORTH, Findings, Row, past_lead
from simulator.output.paper.grids import Cell, Grid, best_of, corner, figures
from simulator.output.paper.voice import Voice
from simulator.output.results.verdicts import Lead, lead
from simulator.output.words.english import sentence

_SOURCES = ("from_risk", "from_load", "rest")


def _case(findings: Findings, name: str) -> pd.DataFrame:
    """Return the rows of one case. There are none if it does not apply, or in an early comparison."""
    rows = findings.comparison.sensitivities
    return pd.DataFrame(columns=["value", "design", WORTH]) if rows is None else rows[rows.case == name]


def _cases(findings: Findings, say: Voice) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the name and the rows of each other assumption."""
    for shift, rows in _case(findings, "expected_return").groupby("value"):
        points = 100 * rows.value.iloc[0]
        if shift:
            yield say("change.lower" if points < 0 else "change.higher", points=say.number(abs(points), None)), rows
    for rate, rows in _case(findings, "insurers_interest").groupby("value"):
        if rate != findings.comparison.insurers_interest:
            yield say("change.interest", rate=say.percent(rows.value.iloc[0], None)), rows


def _lead(findings: Findings, rows: pd.DataFrame) -> Lead:
    """Return who leads in one case. At a rate that the case gives it, the insurer is always judged."""
    if not (rows.case == "insurers_interest").any():
        rows = rows[rows.design.isin(findings.judged)]
    merits = dict(zip(rows.design, rows[WORTH], strict=True))
    return past_lead(merits) if findings.is_backtest else lead(merits, set(rows.design[rows.among_best == 1]))


def _changing(findings: Findings, say: Voice) -> list[str]:
    """Return the names of the cases in which a design comes first that the answer does not name."""
    named = findings.pool.lead(WORTH).named
    return [name for name, rows in _cases(findings, say) if _lead(findings, rows).named[0] not in named]


def reversals(findings: Findings, say: Voice) -> Iterator[str]:
    """Warn of the assumptions under which the answer does not hold."""
    changing = _changing(findings, say)
    if changing:
        yield say("change.differs", cases="; ".join(changing))


def other_assumptions(findings: Findings, say: Voice) -> Iterator[Grid]:
    """Yield the table of the pension's worth at other returns and at other rates of the insurer."""
    designs = findings.comparison.designs
    own = findings.pool.lead(WORTH)
    as_assumed = figures(say, list(findings.pool.rows.values()), WORTH, own.sole)
    lines = [(say("change.as_assumed"), [*as_assumed, best_of(say, own, len(designs))])]
    for name, rows in _cases(findings, say):
        found = _lead(findings, rows)
        in_order = rows.set_index("design").reindex(designs).reset_index().to_dict("records")
        lines.append((name, [*figures(say, in_order, WORTH, found.sole), best_of(say, found, len(designs))]))
    if len(lines) > 1:
        changing = _changing(findings, say)
        text = say("change.differs", cases="; ".join(changing)) if changing else say("change.same")
        text += f" {say('change.weights')}" if len(findings.cohorts) > 1 else ""
        header = [corner(say, len(designs)), *map(say.name, designs), say("common.best")]
        yield Grid(say("change.table"), header, lines, text)


def sources_of_lead(findings: Findings, say: Voice) -> Iterator[str]:
    """Split the best pool's lead over the annuity into investment risk, the insurer's load and the rest."""
    best = findings.best_pool
    row = _leads(findings).get(best)
    if row is None or math.isnan(row["from_risk"]):
        return
    key = "change.ahead" if row["lead"] >= 0 else "change.behind"
    if not findings.quoted:
        yield say("change.suppose")
    yield sentence(say(key, design=say.the(best), total=say.percent(abs(row["lead"]))))
    yield say("change.sources", **{name: _points(say, row[name]) for name in _SOURCES})


def _leads(findings: Findings) -> dict[str, Row]:
    """Return each pool's row of leads.csv. An early comparison has none."""
    rows = findings.comparison.leads
    return {} if rows is None else {row["design"]: row for row in rows.to_dict("records")}


def _points(say: Voice, fraction: float) -> str:
    return ("+" if fraction >= 0 else "−") + say.number(abs(100 * fraction), 1)


def cost_of_size(findings: Findings, say: Voice) -> Iterator[Grid]:
    """Yield the table of what each pool loses against a very large one with the same kinds of members."""
    known = {design: row for design, row in _leads(findings).items() if math.isfinite(row["size_cost"])}
    if known:
        lines = [
            (say("size.members"), [Cell(say.number(findings.todays(row))) for row in known.values()]),
            (say("size.cost"), figures(say, list(known.values()), "size_cost", None)),
        ]
        yield Grid(say("size.title"), ["", *map(say.name, known)], lines, say("size.text"))


def size_unknown(findings: Findings, say: Voice) -> Iterator[str]:
    """Tell why the cost of the pool's size is missing, if it is."""
    if any(math.isnan(row["size_cost"]) for row in _leads(findings).values()):
        yield say("size.unknown")


def leads(findings: Findings, say: Voice) -> Iterator[Grid]:
    """Yield the table of each pool's lead over the annuity, and of its parts."""
    rows = _leads(findings)
    if rows:
        lines = [(say(f"lead.{name}"), figures(say, list(rows.values()), name, None)) for name in ("lead", *_SOURCES)]
        text = "" if findings.quoted else say("insurer.stand_in")
        yield Grid(say("lead.title"), ["", *map(say.name, rows)], lines, text)
