"""The first page: which design does best, by which measures, and how far that rests on the user's choices."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from simulator.output.paper import generations, insurer
from simulator.output.paper.findings import WORTH, Findings
from simulator.output.paper.grids import Cell, Grid, MeasureRow, best_of, corner, figures, plus_minus, side_by_side
from simulator.output.paper.voice import Voice
from simulator.output.results.comparison_folder import OUTSIDE
from simulator.output.results.measures import LATER_YEARS, pension_of, utility
from simulator.output.results.verdicts import Lead
from simulator.output.words.english import sentence

_LOW_PENSION = 500.0
_HIGH_PENSION = 1500.0
"""With an even chance of these two, the paper shows what a risk aversion means."""
_POOL_MEASURES = (
    WORTH,
    "real_first_pension",
    "cut_chance",
    "cut_chance_over_5",
    "cut_depth",
    "moneys_worth",
    "heirs_share",
)
_OF_APPENDIX = ("cut_depth", "moneys_worth")
_MOST_BEHIND = 2
"""A sentence describes at most so many pools."""


def verdict(findings: Findings, say: Voice) -> list[str]:
    """Return the answer, and then the sentences that back it."""
    lead = findings.pool.lead(WORTH)
    ranking = [*_best(findings, lead, say), *_behind(findings, lead, say)]
    even_interest = insurer.even_interest(findings, say)
    # Without a rate of the insurer's, the answer is the rate that it would have to offer.
    sentences = [*ranking, even_interest] if findings.quoted else [even_interest, say("insurer.no_winner"), *ranking]
    if findings.later_entrants:
        key = "answer.today" if findings.comparison.todays_members else "answer.entrants"
        sentences.append(say(key, number=say.number(findings.later_entrants)))
    sentences += generations.net_transfers(findings, say)
    return [sentence(text) for text in sentences]


def _best(findings: Findings, lead: Lead, say: Voice) -> Iterator[str]:
    """Tell which designs do best, and what the pension of the first is worth."""
    names = list(map(say.in_full if len(lead.named) <= _MOST_BEHIND else say.the, lead.named))
    if len(names) > 1:
        sureness = "close"
    elif findings.is_backtest:
        sureness = "past"
    elif lead.sole:
        sureness = "clear"
    else:
        sureness = "likely"
    is_with_entrants = findings.later_entrants and not findings.comparison.todays_members
    whom = say("answer.for_all" if is_with_entrants else "answer.for_today")
    group = "answer" if findings.quoted else "rest"
    yield say(f"{group}.{sureness}", best=names[0], designs=say.listed(names), whom=whom)

    study = findings.comparison.study
    yield say(
        "answer.real_worth" if findings.inflated else "answer.worth",
        best=say.the(lead.named[0]),
        amount=say.money(findings.pool.rows[lead.named[0]][WORTH]),
        year=study.scenario["start_year"],
    )


def _behind(findings: Findings, lead: Lead, say: Voice) -> Iterator[str]:
    """Tell how far the other designs are behind, and how sure that is. Of many, only the nearest are named."""
    pool = findings.pool
    others = [design for design in pool.ranked(WORTH) if design not in lead.named]
    if not others:
        return
    best = pool.rows[lead.named[0]][WORTH]
    shortfalls: list[str] = []
    for design in others:
        if design in OUTSIDE or design in others[:_MOST_BEHIND]:
            key = "answer.also_behind" if shortfalls else "answer.behind"
            shortfalls.append(say(key, design=say.the(design), share=say.percent(1 - pool.rows[design][WORTH] / best)))
    yield f"{say.listed(shortfalls)}."
    if findings.is_backtest:
        yield say("answer.history")
    elif lead.rivals:
        yield say("answer.rivals", designs=say.listed(list(map(say.the, lead.rivals)), "or"))
    else:
        yield say("answer.gaps" if len(others) > 1 else "answer.one_gap")


def measures(findings: Findings, say: Voice) -> Grid:
    """Return the whole pool's measures, with their errors."""
    return side_by_side(say, say("measure.title"), _pool_measures(findings, say))


def _pool_measures(findings: Findings, say: Voice) -> list[MeasureRow]:
    """Return the measures in their order."""
    lines = [MeasureRow(say(f"measure.{name}"), findings.pool, name) for name in _POOL_MEASURES]
    return [*lines[:2], *_bad_case(findings, say), *lines[2:]]


def _bad_case(findings: Findings, say: Voice) -> list[MeasureRow]:
    """Return the typical member's bad case, since those of different ages do not add up.

    Among unequal members it comes with that member's own first pension, or it would be read against the pool's mean.
    """
    member = findings.leading
    scores = findings.members[member]
    retirement_age = member.age + member.first_year - member.entry_year
    for years in reversed(LATER_YEARS):
        measure = f"real_pension_{years}_bad"
        if not scores.has(measure):
            continue
        later = retirement_age + years
        if len(findings.cohorts) == 1:
            return [MeasureRow(say("measure.leading_bad", later=later), scores, measure)]
        return [
            MeasureRow(say("measure.typical_first"), scores, "real_first_pension"),
            MeasureRow(say("measure.typical_bad", later=later), scores, measure),
        ]
    return []


def overview(findings: Findings, say: Voice) -> Grid:
    """Return a row for each design, with the few measures that a board decides by."""
    lines = [row for row in _pool_measures(findings, say) if row.measure not in _OF_APPENDIX]
    lines = [row for row in lines if row.scores.has(row.measure)]
    columns = [figures(say, list(scores.rows.values()), name, scores.lead(name).sole) for _, scores, name in lines]
    designs = findings.comparison.designs
    rows = [(say.heading(design), cells) for design, *cells in zip(designs, *columns, strict=True)]
    header = [corner(say, len(designs)), *(row.name for row in lines)]
    notes = ["measure.explained"]
    if _bad_case(findings, say):
        notes.append("measure.bad_case")
    if findings.inflated:
        notes.append("measure.nominal_cuts")
    notes.append("measure.bold" if findings.quoted else "rest.bold")
    return Grid(say("measure.overview"), header, rows, " ".join(map(say, notes))).plain()


def gaps(findings: Findings, say: Voice) -> Grid:
    """Return how far each design is behind the best, with the error of that gap."""
    pool = findings.pool
    best, *others = pool.ranked(WORTH)
    worth = pool.rows[best][WORTH]
    cells = []
    for design in others:
        error = plus_minus(say, 100 * pool.error(best, design, WORTH) / worth, 1)
        cells.append(Cell(say.percent(1 - pool.rows[design][WORTH] / worth), error))
    text = insurer.even_interest(findings, say, with_error=True)
    rows = [(say("measure.gap", design=say.name(best)), cells)]
    return Grid(say("measure.gaps"), ["", *map(say.name, others)], rows, text)


def choices(findings: Findings, say: Voice) -> Grid:
    """Return the best design for each risk aversion and load or, where the insurer has no rate, the even interest."""
    ranking = findings.comparison.ranking
    aversions = sorted(set(ranking.risk_aversion))
    loads = sorted(set(ranking.load))
    header = [say("ranking.aversion")]
    header += [say("ranking.load", load=say.percent(load, None)) for load in loads]
    text = [_chosen(findings, say)]
    if findings.quoted:
        leaders = {frozenset(findings.ranking_lead(*choice).named) for choice in product(aversions, loads)}
        text += insurer.even_load(findings, say)
        text.append(say("ranking.same" if len(leaders) == 1 else "ranking.differs"))
    else:
        text.append(say("ranking.rates"))
        header.append(say("common.best_of_rest"))
    rows = [
        (aversion_name(say, aversion, aversions), _choice_cells(findings, say, aversion, loads))
        for aversion in aversions
    ]
    return Grid(title=say("ranking.title"), header=header, rows=rows, text=" ".join(text))


def _choice_cells(findings: Findings, say: Voice, aversion: float, loads: list[float]) -> list[Cell]:
    """Return the row of one risk aversion. The cell of the user's own choices is marked."""
    comparison = findings.comparison
    own = findings.ranking(comparison.risk_aversion, comparison.load).iloc[0]
    designs = len(findings.judged)
    cells = []
    for load in loads:
        if findings.quoted:
            cell = best_of(say, findings.ranking_lead(aversion, load), designs)
        else:
            cell = insurer.even_interest_cell(findings, say, aversion, load)
        cells.append(cell._replace(marked=aversion == own.risk_aversion and load == own.load))
    if not findings.quoted:
        cells.append(best_of(say, findings.ranking_lead(aversion, own.load), designs))
    return cells


def _chosen(findings: Findings, say: Voice) -> str:
    """Tell what the chosen risk aversion means, and what the load is."""
    aversion = findings.comparison.risk_aversion
    mean_utility = utility(np.array([_LOW_PENSION, _HIGH_PENSION]), aversion).mean()
    return say(
        "ranking.chosen",
        aversion=say.number(aversion, None),
        load=say.percent(findings.comparison.load, None),
        low=say.money(_LOW_PENSION),
        high=say.money(_HIGH_PENSION),
        certain=say.money(float(pension_of(mean_utility, aversion))),
    )


def aversion_name(say: Voice, aversion: float, aversions: list[float]) -> str:
    """Write a risk aversion. The lowest and the highest say what they mean."""
    number = say.number(aversion, None)
    if aversion == aversions[-1]:
        return say("ranking.most", aversion=number)
    if aversion == aversions[0]:
        return say("ranking.none", aversion=number)
    return number
