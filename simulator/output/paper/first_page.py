"""The first page: which design does best, who gains and who loses, and how far that rests on the user's choices."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from simulator.drivers.comparisons.pensions import LATER_YEARS, pension_of, utility
from simulator.output.paper import insurer
from simulator.output.paper.findings import Affected, Standing, Standings, affected
from simulator.output.paper.grids import Cell, Grid, MeasureRow, best_of, side_by_side, span
from simulator.output.paper.wording import Wording
from simulator.output.report.subjects.bands import no_market_risk
from simulator.output.report.words import sentence
from simulator.output.results.comparison import OUTSIDE
from simulator.output.results.typical import leading
from simulator.output.results.verdicts import clearly_above

WORTH = "certainty_equivalent"
_GAMBLE = (500.0, 1500.0)
"""Two pensions, with which the paper shows what a risk aversion means."""


def verdict(found: Standings, say: Wording) -> list[str]:
    """The answer, and then the sentences that back it."""
    pool, year = found.pool, found.comparison.study.scenario["start_year"]
    lead = pool.lead(WORTH)
    leaders = lead.named
    names, worth = [say(f"the.{design}") for design in leaders], pool.rows[leaders[0]][WORTH]
    answer = "close" if len(leaders) > 1 else "clear" if lead.sole else "likely"
    sentences = [] if found.quoted else [insurer.even_interest(found, say), say("insurer.no_winner")]
    sentences += [
        say(f"{'answer' if found.quoted else 'rest'}.{answer}", best=names[0], designs=say.listed(names)),
        say(
            "answer.real_worth" if found.inflated else "answer.worth", best=names[0], amount=say.money(worth), year=year
        ),
    ]

    def gap(design: str) -> str:
        error = 100 * pool.error(leaders[0], design, WORTH) / worth
        shown = f" (±\u00a0{say.number(error, 1)})" if round(error, 1) else ""
        return say.percent(1 - pool.rows[design][WORTH] / worth) + shown

    behind = [
        say(
            "answer.also_behind" if place else "answer.behind",
            design=say(f"the.{design}"),
            share=gap(design),
        )
        for place, design in enumerate(design for design in pool.ranked(WORTH) if design not in leaders)
    ]
    if behind:
        rivals = say.listed([say(f"the.{design}") for design in lead.rivals], "or")
        sureness = "rivals" if rivals else "gaps" if len(behind) > 1 else "one_gap"
        sentences += [f"{say.listed(behind)}.", say(f"answer.{sureness}", designs=rivals)]
    if found.quoted:
        sentences.append(insurer.even_interest(found, say))
    if later := pool.facts["later_entrants"]:
        sentences.append(say("answer.entrants", number=say.number(later)))
    if no_market_risk(found.comparison.study.scenario):
        sentences.append(say("answer.no_market_risk"))
    if found.comparison.cut_short:
        sentences.append(say("answer.cut_short", last_year=found.comparison.last_year))
    return list(map(sentence, sentences))


def gains(found: Standings, say: Wording) -> list[str]:
    """By age: for whom the best design is best, for whom another is, and what each rule moves between ages."""
    if len(found.bands) == 1:
        return []
    return [" ".join(map(sentence, part(found, say))) for part in (_winners, _transfers)]


def _winners(found: Standings, say: Wording) -> Iterator[str]:
    chosen, *others = found.pool.ranked(WORTH)
    bands = [band for band in found.bands if band.has(WORTH)]

    def winner(band: Standing) -> tuple[str | None, float | None]:
        """The best design that clearly beats the chosen one, or that one if it beats all, and by how much."""
        ranked = band.ranked(WORTH)
        pairs = [(design, chosen) for design in ranked if band.beats(design, chosen, WORTH)]
        if len(ranked) > 1 and band.lead(WORTH).sole == chosen:
            pairs = [(chosen, ranked[1])]
        if not pairs:
            return None, None
        ahead, behind = (band.rows[design][WORTH] for design in pairs[0])
        return pairs[0][0], ahead / behind - 1 if behind else math.inf

    winners = list(map(winner, bands))
    names = {name for name, _ in winners}
    yield say("gains.chosen" if found.quoted else "rest.chosen", best=say(f"the.{chosen}"))
    for design in (chosen, *others):
        sizes = (size if name == design else None for name, size in winners)
        if some := affected(zip(bands, sizes, strict=True)):
            yield _effect(say, "better" if design == chosen else "worse", some, design=say(f"the.{design}"))
    if names.isdisjoint(others):
        yield say("gains.nobody")
    elif None in names:
        yield say("gains.rest")


def _transfers(found: Standings, say: Wording) -> Iterator[str]:
    def transfer(band: Standing, rule: str, sign: int) -> float | None:
        row = band.rows[rule]
        return row["transfer"] if clearly_above(sign * row["transfer"], row["transfer_error"]) else None

    fair = []
    for rule in found.comparison.designs[: -len(OUTSIDE)]:
        effects = [
            _effect(say, key, some)
            for key, sign in (("pay", -1), ("get", 1))
            if (some := affected((band, transfer(band, rule, sign)) for band in found.bands))
        ]
        if effects:
            yield say("gains.moves", design=say(f"the.{rule}"), effects="; ".join(effects))
        else:
            fair.append(say(f"the.{rule}"))
    if fair:
        yield say("gains.fair_many" if len(fair) > 1 else "gains.fair_one", designs=say.listed(fair))


def _effect(say: Wording, key: str, some: Affected, **more: str) -> str:
    least, most = say.percent(some.least), say.percent(some.most)
    ages = say.listed([span(*ages) for ages in some.ages])
    return say(f"gains.{key}", ages=ages, range=most if least == most else say("gains.up_to", share=most), **more)


def measures(found: Standings, say: Wording) -> Grid:
    """The whole pool's measures. A bad case is one member's, since those of different ages do not add up."""
    names = WORTH, "real_first_pension", "cut_chance", "cut_depth", "moneys_worth", "heirs_share"
    lines = [MeasureRow(say(f"measure.{name}"), found.pool, name) for name in names]
    member = leading(list(found.members))
    for years in reversed(LATER_YEARS):
        if found.members[member].has(measure := f"real_pension_{years}_bad"):
            later = member.age + member.first_year - member.entry_year + years
            name = say("measure.leading_bad", later=later, age=member.age)
            lines.insert(2, MeasureRow(name, found.members[member], measure))
            break
    return side_by_side(say, say("measure.title"), lines)


def choices(found: Standings, say: Wording) -> Grid:
    """For each risk aversion and load, the best design or, where the insurer has no rate, the even interest."""
    comparison = found.comparison
    aversions = sorted(set(comparison.ranking.risk_aversion))
    loads = sorted(set(comparison.ranking.load))
    own = found.ranking(comparison.risk_aversion, comparison.load).iloc[0]

    def cell(aversion: float, load: float) -> Cell:
        shown = best(aversion, load) if found.quoted else insurer.even_interest_cell(found, say, aversion, load)
        return shown._replace(marked=(aversion, load) == (own.risk_aversion, own.load))

    def best(aversion: float, load: float) -> Cell:
        return best_of(say, found.ranking_lead(aversion, load), len(found.judged))

    header = [say("ranking.aversion"), *(say("ranking.load", load=say.percent(load, None)) for load in loads)]
    rows = {aversion: [cell(aversion, load) for load in loads] for aversion in aversions}
    text = [_chosen(found, say)]
    if found.quoted:
        leaders = {frozenset(found.ranking_lead(*choice).named) for choice in product(aversions, loads)}
        text += [*insurer.even_load(found, say), say("ranking.same" if len(leaders) == 1 else "ranking.differs")]
    else:
        text.append(say("ranking.rates"))
        header.append(say("common.best_of_rest"))
        for aversion, cells in rows.items():
            cells.append(best(aversion, own.load))
    named = [(aversion_name(say, aversion, aversions), cells) for aversion, cells in rows.items()]
    return Grid(say("ranking.title"), header, named, " ".join(text))


def _chosen(found: Standings, say: Wording) -> str:
    """Say what the chosen risk aversion means, and what the load is."""
    aversion = found.comparison.risk_aversion
    certain = pension_of(utility(np.array(_GAMBLE), aversion).mean(), aversion)
    amounts = dict(zip(("low", "high", "certain"), map(say.money, (*_GAMBLE, float(certain))), strict=True))
    load = say.percent(found.comparison.load, None)
    return say("ranking.chosen", aversion=say.number(aversion, None), load=load, **amounts)


def aversion_name(say: Wording, aversion: float, aversions: list[float]) -> str:
    """The lowest and the highest say what they mean."""
    number, key = say.number(aversion, None), {aversions[0]: "none", aversions[-1]: "most"}.get(aversion)
    return say(f"ranking.{key}", aversion=number) if key else number
