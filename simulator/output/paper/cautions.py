"""The warnings of the first page, as a board needs them. The advice on keys stays in the terminal and in study.html."""

from collections.abc import Iterator
from typing import Any

from simulator.output.paper import gains, generations, sensitivities
from simulator.output.paper.assumptions import investments
from simulator.output.paper.findings import Findings
from simulator.output.paper.voice import Voice
from simulator.output.report.subjects.bands import no_market_risk
from simulator.output.results.comparison_folder import OTHER
from simulator.output.results.study_folder import stress_years
from simulator.output.words.english import sentence

_TOLD_ELSEWHERE = ("winds_up", OTHER)
"""The wind-up is told with its figures, and doubts about the inputs are only counted."""


def cautions(findings: Findings, say: Voice) -> list[str]:
    """Return all that may qualify the answer, the gravest first."""
    found = [
        *gains.losers(findings, say),
        *sensitivities.reversals(findings, say),
        *generations.wind_ups(findings, say),
        *_limits(findings, say),
        *_of_study(findings, say),
    ]
    return list(dict.fromkeys(map(sentence, found)))


def _limits(findings: Findings, say: Voice) -> Iterator[str]:
    """Tell what the figures leave out."""
    comparison = findings.comparison
    scenarios = [variant.scenario for variant in findings.variants.values()]
    if all(map(no_market_risk, scenarios)):
        yield say("answer.no_market_risk")
    if all(map(stress_years, scenarios)):
        yield say("warning.stress")
    if say.named and len({tuple(investments(scenario, say)) for scenario in scenarios}) > 1:
        yield say("warning.investments")
    if findings.cut_short:
        yield say("answer.cut_short", last_year=comparison.last_year)


def _of_study(findings: Findings, say: Voice) -> Iterator[str]:
    """Tell the comparison's own cautions. An early one has only English sentences, which are counted."""
    stored = findings.comparison.cautions
    for caution in stored or ():
        if caution.key not in _TOLD_ELSEWHERE:
            blanks = {name: _blank(name, value, say) for name, value in caution.blanks.items()}
            yield say(f"warning.{caution.key}", **blanks)
    if stored is None:
        others = len(findings.comparison.study.warnings)
    else:
        others = sum(caution.key == OTHER for caution in stored)
    if others:
        yield say("warning.inputs", number=say.number(others))


def _blank(name: str, value: Any, say: Voice) -> str:
    """Write one of a caution's blanks: a design, a number of members, or a share."""
    if name == "design":
        return say.the(value)
    return say.number(value) if name == "members" else say.percent(abs(value))
