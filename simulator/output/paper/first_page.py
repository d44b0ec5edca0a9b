"""The first page: which design does best, by which measures, and how far that rests on the user's choices."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from simulator.output.paper import insurer
from simulator.output.paper.findings import WORTH, Findings, Scores
from simulator.output.paper.grids import Cell, Grid, MeasureRow, best_of, side_by_side
from simulator.output.report.subjects.bands import no_market_risk
from simulator.output.results.measures import LATER_YEARS, pension_of, utility
from simulator.output.results.typical import leading
from simulator.output.results.verdicts import Lead
from simulator.output.words.english import sentence
from simulator.output.words.wording import Wording

_LOW_PENSION = 500.0
_HIGH_PENSION = 1500.0
"""With an even chance of these two, the paper shows what a risk aversion means."""
_POOL_MEASURES = (WORTH, "real_first_pension", "cut_chance", "cut_depth", "moneys_worth", "heirs_share")


def verdict(findings: Findings, say: Wording) -> list[str]:
    """Return the answer, and then the sentences that back it."""
    lead = findings.pool.lead(WORTH)
    ranking = [*_best(findings, lead, say), *_behind(findings.pool, lead, say)]
    even_interest = insurer.even_interest(findings, say)
    # Without a rate of the insurer's, the answer is the rate that it would have to offer.
    sentences = [*ranking, even_interest] if findings.quoted else [even_interest, say("insurer.no_winner"), *ranking]
    sentences += _caveats(findings, say)
    return [sentence(text) for text in sentences]


def _best(findings: Findings, lead: Lead, say: Wording) -> Iterator[str]:
    """Tell which designs do best, and what the pension of the first is worth."""
    names = [say(f"the.{design}") for design in lead.named]
    if len(names) > 1:
        sureness = "close"
    elif lead.sole:
        sureness = "clear"
    else:
        sureness = "likely"
    group = "answer" if findings.quoted else "rest"
    yield say(f"{group}.{sureness}", best=names[0], designs=say.listed(names))

    study = findings.comparison.study
    yield say(
        "answer.real_worth" if findings.inflated else "answer.worth",
        best=names[0],
        amount=say.money(findings.pool.rows[lead.named[0]][WORTH]),
        year=study.scenario["start_year"],
    )


def _behind(pool: Scores, lead: Lead, say: Wording) -> Iterator[str]:
    """Tell how far the other designs are behind, and how sure that is."""
    others = [design for design in pool.ranked(WORTH) if design not in lead.named]
    if not others:
        return
    gaps = []
    for design in others:
        key = "answer.behind" if design == others[0] else "answer.also_behind"
        gaps.append(say(key, design=say(f"the.{design}"), share=_gap(pool, lead.named[0], design, say)))
    yield f"{say.listed(gaps)}."
    if lead.rivals:
        rivals = [say(f"the.{design}") for design in lead.rivals]
        yield say("answer.rivals", designs=say.listed(rivals, "or"))
    else:
        yield say("answer.gaps" if len(others) > 1 else "answer.one_gap")


def _gap(pool: Scores, best: str, design: str, say: Wording) -> str:
    """Write by how many per cent a design is behind the best, with the error if it is large enough to show."""
    worth = pool.rows[best][WORTH]
    gap = say.percent(1 - pool.rows[design][WORTH] / worth)
    error = 100 * pool.error(best, design, WORTH) / worth
    return f"{gap} (±\u00a0{say.number(error, 1)})" if round(error, 1) else gap


def _caveats(findings: Findings, say: Wording) -> Iterator[str]:
    """Tell what the figures cover, and what they leave out."""
    comparison = findings.comparison
    later_entrants = findings.pool.facts["later_entrants"]
    if later_entrants:
        yield say("answer.entrants", number=say.number(later_entrants))
    if no_market_risk(comparison.study.scenario):
        yield say("answer.no_market_risk")
    if comparison.cut_short:
        yield say("answer.cut_short", last_year=comparison.last_year)


def measures(findings: Findings, say: Wording) -> Grid:
    """Return the whole pool's measures. A bad case is one member's, since those of different ages do not add up."""
    lines = [MeasureRow(say(f"measure.{name}"), findings.pool, name) for name in _POOL_MEASURES]
    member = leading(list(findings.members))
    scores = findings.members[member]
    retirement_age = member.age + member.first_year - member.entry_year
    for years in reversed(LATER_YEARS):
        measure = f"real_pension_{years}_bad"
        if scores.has(measure):
            name = say("measure.leading_bad", later=retirement_age + years, age=member.age)
            lines.insert(2, MeasureRow(name, scores, measure))
            break
    return side_by_side(say, say("measure.title"), lines)


def choices(findings: Findings, say: Wording) -> Grid:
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


def _choice_cells(findings: Findings, say: Wording, aversion: float, loads: list[float]) -> list[Cell]:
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


def _chosen(findings: Findings, say: Wording) -> str:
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


def aversion_name(say: Wording, aversion: float, aversions: list[float]) -> str:
    """Write a risk aversion. The lowest and the highest say what they mean."""
    number = say.number(aversion, None)
    if aversion == aversions[-1]:
        return say("ranking.most", aversion=number)
    if aversion == aversions[0]:
        return say("ranking.none", aversion=number)
    return number
