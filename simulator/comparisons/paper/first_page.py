"""The first page: which design does best, who gains and who loses, and how far that rests on the user's choices."""

import math
from collections.abc import Iterator

import numpy as np

from simulator.comparisons.paper.findings import Affected, Standing, Standings, affected
from simulator.comparisons.paper.grids import Grid, MeasureRow, best_of, side_by_side, span
from simulator.comparisons.paper.wording import Wording
from simulator.comparisons.pensions import LATER_YEARS, pension_of, utility
from simulator.comparisons.result import OUTSIDE, Comparison
from simulator.comparisons.verdicts import clearly_above
from simulator.report.subjects.bands import no_market_risk
from simulator.report.words import sentence
from simulator.results.typical import leading

WORTH = "certainty_equivalent"
_GAMBLE = (500.0, 1500.0)
"""Two pensions, with which the paper shows what a risk aversion means."""


def verdict(found: Standings, say: Wording) -> list[str]:
    """The answer, and then the sentences that back it."""
    pool, year = found.pool, found.comparison.study.scenario["start_year"]
    leaders = pool.leaders(WORTH)
    names, worth = [say(f"the.{design}") for design in leaders], pool.rows[leaders[0]][WORTH]
    sentences = [
        say("answer.clear", best=names[0]) if len(leaders) == 1 else say("answer.close", designs=say.listed(names)),
        say("answer.worth", best=names[0], amount=say.money(worth), year=year),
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
        sentences += [f"{say.listed(behind)}.", say("answer.gaps" if len(behind) > 1 else "answer.one_gap")]
    if no_market_risk(found.comparison.study.scenario):
        sentences.append(say("answer.no_market_risk"))
    if found.comparison.cut_short:
        sentences.append(say("answer.cut_short", last_year=found.comparison.last_year))
    return list(map(sentence, sentences))


def gains(found: Standings, say: Wording) -> list[str]:
    """By age: what choosing the best design over the next means, and what each rule moves from one age to another."""
    if len(found.bands) == 1:
        return []
    return [" ".join(_against_next(found, say)), " ".join(map(sentence, _transfers(found, say)))]


def _against_next(found: Standings, say: Wording) -> Iterator[str]:
    best, other = found.pool.ranked(WORTH)[:2]
    bands = [band for band in found.bands if band.has(WORTH)]

    def effect(band: Standing, winner: str, loser: str) -> float | None:
        ours, theirs = band.rows[best][WORTH], band.rows[other][WORTH]
        return ours / theirs - 1 if band.beats(winner, loser, WORTH) else None

    better, worse = ([effect(band, *pair) for band in bands] for pair in ((best, other), (other, best)))
    effects = [
        _effect(say, key, some)
        for key, sizes in (("better", better), ("worse", worse))
        if (some := affected(zip(bands, sizes, strict=True)))
    ]
    names = {"best": say(f"the.{best}"), "other": say(f"the.{other}")}
    yield say("gains.against", **names, effects=f", {say('common.and')} ".join(effects) or say("gains.neither"))
    if effects and (None, None) in zip(better, worse, strict=True):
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


def _effect(say: Wording, key: str, some: Affected) -> str:
    least, most = say.percent(some.least), say.percent(some.most)
    ages = say.listed([span(*ages) for ages in some.ages])
    return say(f"gains.{key}", ages=ages, range=most if least == most else say("gains.up_to", share=most))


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


def choices(comparison: Comparison, say: Wording) -> Grid:
    """The best design for each risk aversion and load."""
    ranking, chosen = comparison.ranking, (comparison.risk_aversion, comparison.load)
    best = ranking[ranking.among_best == 1].sort_values(WORTH, ascending=False, kind="stable")
    leaders: dict[tuple[float, float], list[str]] = {}
    for row in best.to_dict("records"):
        leaders.setdefault((row["risk_aversion"], row["load"]), []).append(row["design"])
    aversions, loads = sorted(set(ranking.risk_aversion)), sorted(set(ranking.load))
    own = min(leaders, key=lambda choice: math.dist(choice, chosen))  # The file has ten digits.
    rows = [
        (
            aversion_name(say, aversion, aversions),
            [best_of(say, leaders[aversion, load], len(comparison.designs), (aversion, load) == own) for load in loads],
        )
        for aversion in aversions
    ]
    certain = pension_of(utility(np.array(_GAMBLE), comparison.risk_aversion).mean(), comparison.risk_aversion)
    amounts = dict(zip(("low", "high", "certain"), map(say.money, (*_GAMBLE, float(certain))), strict=True))
    pools = ranking[(ranking.risk_aversion == own[0]) & (ranking.load == own[1]) & ~ranking.design.isin(OUTSIDE)]
    even, error = pools.sort_values("even_load")[["even_load", "even_load_error"]].to_numpy()[0]
    outcome = "even" if clearly_above(even, error) else "never" if clearly_above(-even, error) else "near_zero"
    text = [
        say("ranking.chosen", aversion=say.number(chosen[0], None), load=say.percent(chosen[1], None), **amounts),
        say(f"ranking.{outcome}", load=say.percent(even, 0 if error > 0.002 else 1)),
        say("ranking.same" if len(set(map(frozenset, leaders.values()))) == 1 else "ranking.differs"),
    ]
    header = [say("ranking.aversion"), *(say("ranking.load", load=say.percent(load, None)) for load in loads)]
    return Grid(say("ranking.title"), header, rows, " ".join(text))


def aversion_name(say: Wording, aversion: float, aversions: list[float]) -> str:
    """The lowest and the highest say what they mean."""
    number, key = say.number(aversion, None), {aversions[0]: "none", aversions[-1]: "most"}.get(aversion)
    return say(f"ranking.{key}", aversion=number) if key else number
