"""The warnings of the first page, as a board needs them. The advice on keys stays in the terminal and in study.html."""

import re
from collections.abc import Iterator

from simulator.output.paper import generations
from simulator.output.paper.findings import Findings
from simulator.output.paper.voice import Voice
from simulator.output.report.subjects.bands import no_market_risk
from simulator.output.results.study_folder import stress_years
from simulator.output.words.english import sentence

_KINDS = {
    "unfair": re.compile(r"the (?P<rule>[a-z-]+) rule is unfair to (?P<some>[\d,]+) of (?P<all>[\d,]+) members"),
    "last_survivor": re.compile(r"who outlives all others.* (?P<some>[\d,]+) of (?P<all>[\d,]+) members have more"),
    "pricing_table": re.compile(r"first pensions are priced on a pricing_table"),
    "some_paths": re.compile(r"of the file's [\d, ]*paths|the backtest leaves out the starts"),
}
"""A study stores its warnings as English sentences. These tell their kinds, in the folders of all releases."""


def cautions(findings: Findings, say: Voice) -> list[str]:
    """Return all that may qualify the answer, the gravest first."""
    found = [*generations.wind_ups(findings, say), *_limits(findings, say), *_of_study(findings, say)]
    return list(dict.fromkeys(map(sentence, found)))


def _limits(findings: Findings, say: Voice) -> Iterator[str]:
    """Tell what the figures leave out."""
    comparison = findings.comparison
    scenarios = [variant.scenario for variant in findings.variants.values()]
    if all(map(no_market_risk, scenarios)):
        yield say("answer.no_market_risk")
    if all(map(stress_years, scenarios)):
        yield say("warning.stress")
    if comparison.cut_short:
        yield say("answer.cut_short", last_year=comparison.last_year)


def _of_study(findings: Findings, say: Voice) -> Iterator[str]:
    """Tell each known kind of warning once for a rule, and count the others, which are doubts about the inputs."""
    told = {}
    others = 0
    for warning in findings.comparison.study.warnings:
        matches = [(kind, match) for kind, pattern in _KINDS.items() if (match := pattern.search(warning))]
        if not matches:
            others += 1
            continue
        kind, match = matches[0]
        blanks = {name: say.marks(text) for name, text in match.groupdict().items()}
        rule = blanks.get("rule")
        if (kind, rule) not in told:
            told[kind, rule] = say(f"warning.{kind}", design=say(f"the.{rule}") if rule else "", **blanks)
    yield from told.values()
    if others:
        yield say("warning.inputs", number=say.number(others))
