"""Who gains and who loses, by age: under the best design, and by what each rule moves between the ages."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simulator.output.paper.findings import WORTH, Findings, Scores
from simulator.output.paper.grids import span
from simulator.output.paper.voice import Voice
from simulator.output.results.comparison_folder import OUTSIDE
from simulator.output.results.verdicts import clearly_above
from simulator.output.words.english import sentence


class _Winner(NamedTuple):
    """The design that clearly does best for a band of age, if one does, and by what fraction."""

    design: str | None = None
    margin: float | None = None


class _Affected(NamedTuple):
    """Some spans of age, and the least and the most by which they gain or lose."""

    ages: list[tuple[int, int]]
    least: float
    most: float


def gains(findings: Findings, say: Voice) -> list[str]:
    """Return a paragraph on the winners and one on the transfers, or none for one band of age or a backtest."""
    if not _tells_ages_apart(findings):
        return []
    paragraphs = (_winners(findings, say), _transfers(findings, say))
    return [" ".join(map(sentence, sentences)) for sentences in paragraphs]


def losers(findings: Findings, say: Voice) -> Iterator[str]:
    """Warn of the ages for which another design is clearly better than the whole pool's best."""
    if not _tells_ages_apart(findings):
        return
    chosen = findings.pool.ranked(WORTH)[0]
    bands = [band for band in findings.bands if band.has(WORTH)]
    winners = [_winner(band, chosen) for band in bands]
    affected = _affected(bands, [None if winner.design == chosen else winner.margin for winner in winners])
    if affected:
        yield _effect(say, "warning.losers", affected, design=say.the(chosen))


def _tells_ages_apart(findings: Findings) -> bool:
    return len(findings.bands) > 1 and not findings.is_backtest


def _winners(findings: Findings, say: Voice) -> Iterator[str]:
    """Tell for whom the whole pool's best design is best, and for whom another is."""
    chosen, *others = findings.pool.ranked(WORTH)
    bands = [band for band in findings.bands if band.has(WORTH)]
    winners = [_winner(band, chosen) for band in bands]
    yield say("gains.chosen" if findings.quoted else "rest.chosen", best=say.the(chosen))
    for design in (chosen, *others):
        margins = [winner.margin if winner.design == design else None for winner in winners]
        affected = _affected(bands, margins)
        if affected:
            key = "gains.better" if design == chosen else "gains.worse"
            yield _effect(say, key, affected, design=say.the(design))
    winning_designs = {winner.design for winner in winners}
    if winning_designs.isdisjoint(others):
        yield say("gains.nobody")
    elif None in winning_designs:
        yield say("gains.rest")


def _winner(band: Scores, chosen: str) -> _Winner:
    """Return the chosen design if it beats all others, or else the best design that clearly beats it."""
    ranked = band.ranked(WORTH)
    if len(ranked) > 1 and band.lead(WORTH).sole == chosen:
        return _Winner(design=chosen, margin=_margin(band, chosen, ranked[1]))
    for design in ranked:
        if band.beats(design, chosen, WORTH):
            return _Winner(design=design, margin=_margin(band, design, chosen))
    return _Winner()


def _margin(band: Scores, ahead: str, behind: str) -> float:
    """Return the fraction by which one design is worth more than another."""
    higher: float = band.rows[ahead][WORTH]
    lower: float = band.rows[behind][WORTH]
    return higher / lower - 1 if lower else math.inf


def _transfers(findings: Findings, say: Voice) -> Iterator[str]:
    """Tell what each rule moves between the ages, and then which rules move nothing."""
    fair = []
    for rule in findings.comparison.designs[: -len(OUTSIDE)]:
        effects = []
        for key, sign in (("gains.pay", -1), ("gains.get", 1)):
            transfers = [_clear_transfer(band, rule, sign) for band in findings.bands]
            affected = _affected(findings.bands, transfers)
            if affected:
                effects.append(_effect(say, key, affected))
        if effects:
            yield say("gains.moves", design=say.the(rule), effects="; ".join(effects))
        else:
            fair.append(say.the(rule))
    if fair:
        yield say("gains.fair_many" if len(fair) > 1 else "gains.fair_one", designs=say.listed(fair))


def _clear_transfer(band: Scores, rule: str, sign: int) -> float | None:
    """Return a band's transfer under a rule, if it clearly has this sign."""
    row = band.rows[rule]
    return row["transfer"] if clearly_above(sign * row["transfer"], row["transfer_error"]) else None


def _affected(bands: Sequence[Scores], effects: Sequence[float | None]) -> _Affected | None:
    """Return the bands that have an effect, with neighbours joined."""
    ages: list[tuple[int, int]] = []
    follows_affected = False
    for band, effect in zip(bands, effects, strict=True):
        if effect is not None:
            from_age = ages.pop()[0] if follows_affected else int(band.facts["from_age"])
            ages.append((from_age, int(band.facts["to_age"])))
        follows_affected = effect is not None
    sizes = [abs(effect) for effect in effects if effect is not None]
    return _Affected(ages=ages, least=min(sizes), most=max(sizes)) if ages else None


def _effect(say: Voice, key: str, affected: _Affected, **blanks: str) -> str:
    """Fill in a text with the affected ages and the size of the effect."""
    least = say.percent(affected.least)
    most = say.percent(affected.most)
    size = most if least == most else say("gains.up_to", share=most)
    ages = say.listed([span(first, last) for first, last in affected.ages])
    return say(key, ages=ages, range=size, **blanks)
