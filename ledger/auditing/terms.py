"""Holds the scenario in run.json against the terms on the chain: a run cannot name one design and settle another."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ledger.auditing.evidence import Evidence
from ledger.figures import factor
from ledger.findings import Findings, NotChecked
from ledger.folder import JOURNAL, MANIFEST
from ledger.formats.one.head import manifest_hash
from ledger.model.crediting import crediting_factor
from ledger.model.records import ONE, Rule, Terms

_Comparison = tuple[str, object, object]
_DECLARED = {"set": "changed settings", "basis": "a file of tables and cohorts", "cohorts": "new cohorts"}


def check_terms(evidence: Evidence, findings: Findings) -> None:
    """The first terms must hash the scenario and have its figures. Format 1's are the first fifteen of format 2's."""
    manifest, terms = evidence.manifest, Terms(*evidence.replay.reader.first_terms)
    if manifest.format == 1:
        what, committed = "scenario, seed and cohorts", manifest_hash(manifest.scenario_hash, manifest.directory)
    else:
        what, committed = "scenario and seed", int.from_bytes(manifest.scenario_hash)
    findings.compare(MANIFEST, f"hash of {what}", terms.manifest.to_bytes(32), committed.to_bytes(32))
    stated = _Stated(manifest.scenario)
    for key, expected, found in (
        *_first_terms(terms, stated),
        *(_later_terms(terms, stated) if manifest.format > 1 else ()),
    ):
        findings.compare(MANIFEST, f"scenario: {key}", expected, found)


def check_course(evidence: Evidence, findings: Findings) -> None:
    """Only an operated pool may amend its terms, or be closed by its operator. Each of those is a warning."""
    manifest, replay, history = evidence.manifest, evidence.replay, evidence.books
    first: Terms = replay.reader.first_terms
    if replay.closed and manifest.operated and history and (left := sum(r.closing.alive for r in history[-1].accounts)):
        findings.warn(f"The operator closed the ledger after {history[-1].period}, with {left:,} members left in it.")
    course = [(first.first_period, first), *((books.period, books.terms) for books in history)]
    course.append((first.first_period.after(len(history)), replay.reader.terms))
    for (_, earlier), (period, terms) in pairwise(course):
        for field, old, new in zip(Terms._fields, earlier, terms, strict=True):
            if old != new and manifest.operated:
                figures = "" if field == "manifest" else f" from {old / ONE:.6g} to {new / ONE:.6g}"
                findings.warn(f"In {period} the operator amended {field} in the terms{figures}.")
            else:
                findings.compare(JOURNAL, f"{field} in the terms", old, new, period.year, None, period.number)
    unbound = {books.period[:2] for books in history}
    for declared in manifest.declarations:
        when = declared.year, declared.period
        if when in unbound:
            what = " and ".join(_DECLARED.get(key, key) for key in declared.content)
            findings.note(f"With period {when[1]} of {when[0]} the operator put on record {what:.200}.")
        elif replay.whole:
            findings.add(
                MANIFEST, "declaration", "at most one for each settled period", "another", when[0], None, when[1]
            )
        unbound.discard(when)


def need_corridor(evidence: Evidence) -> None:
    """For a check that has nothing to look at under another rule."""
    if evidence.replay.reader.first_terms.rule != Rule.CORRIDOR:
        raise NotChecked("the pool has no corridor")


def check_credit(evidence: Evidence, findings: Findings) -> None:
    """The savers' reserve is that after the opening, at which it may have joined the fund."""
    reserve = 0
    need_corridor(evidence)
    for books in evidence.books:
        if books.adjustment and books.reserves:
            due = crediting_factor(
                books.terms, books.adjustment.savers_capital, reserve - books.adjustment.reserve_released
            )
            when = books.period.year, None, books.period.number
            findings.compare(JOURNAL, "savers' crediting factor", factor(due), factor(books.outcome.credit), *when)
            reserve = books.reserves.savers_reserve


class _Stated:
    """A scenario's keys as run.json has them, which may be anything."""

    def __init__(self, scenario: dict[str, Any]) -> None:
        self.scenario = scenario

    def __getitem__(self, key: str) -> Any:
        section, name = key.split(".")
        keys = self.scenario.get(section)
        return keys.get(name) if isinstance(keys, dict) else None

    def beside(self, key: str, yearly: float) -> _Comparison:
        """A figure of the terms beside its key, which counts as 0 if it is not there."""
        number = self[key] or 0
        close = isinstance(number, int | float) and abs(number) < 1e9 and math.isclose(number, yearly, abs_tol=2e-11)
        return key, round(yearly, 11), round(yearly, 11) if close else number


def _first_terms(terms: Terms, stated: _Stated) -> Iterator[_Comparison]:
    """The terms are those of a period, and the scenario's figures those of a year."""
    periods = terms.periods_per_year
    yield "start_year", terms.start_year, stated.scenario.get("start_year")
    yield "pool.rule", Rule(terms.rule).label, stated["pool.rule"]
    yield stated.beside("costs.contributions", terms.contribution_cost / ONE)
    yield stated.beside("costs.assets", 1 - (1 - terms.asset_cost / ONE) ** periods)
    yield stated.beside("costs.pensions", terms.pension_cost / ONE)
    yield stated.beside("pool.dividend", terms.dividend * periods / ONE)
    for key in ("cut_to", "raise_to", "safety_share", "reserve_target"):
        yield stated.beside(f"corridor.{key}", getattr(terms, key) / ONE)
    yield stated.beside("corridor.reserve_speed", 1 - (1 - terms.reserve_speed / ONE) ** periods)
    if terms.rule == Rule.CORRIDOR:
        yield stated.beside("pool.escalation", terms.escalation / ONE - 1)
        lowest, highest = _drift_bounds(stated.scenario.get("market"))
        drift = terms.drift * periods / ONE
        yield "μ of the market", drift, drift if lowest - 1e-9 <= drift <= highest + 1e-9 else f"{lowest} to {highest}"


def _later_terms(terms: Terms, stated: _Stated) -> Iterator[_Comparison]:
    """Those that came with format 2."""
    yield "pool.periods_per_year", terms.periods_per_year, stated["pool.periods_per_year"]
    yield "pool.adjust", "each-period" if terms.adjusts_each_period else "yearly", stated["pool.adjust"]
    yield stated.beside("costs.surrender", terms.surrender_cost / ONE)
    yield stated.beside("pool.interest", min(terms.interest / ONE, 1e9) ** terms.periods_per_year - 1)
    if terms.safety_ceiling or stated["corridor.safety_threshold"] is not None:
        yield stated.beside("corridor.safety_threshold", terms.safety_threshold / ONE - 1)
        yield stated.beside("corridor.safety_ceiling", terms.safety_ceiling / ONE)


def _drift_bounds(market: Any) -> tuple[float, float]:
    """The expected log-return of the one fund, or what any mix of several could have, as the weights are not stated."""
    try:
        funds = list(market.get("funds", {"": market}).values())
        logs = [math.log1p(fund["expected_return"]) for fund in funds]
        drag = max(fund["volatility"] ** 2 / 2 for fund in funds)
        return min(logs) - drag, max(logs) - (drag if len(funds) == 1 else 0)
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        return math.nan, math.nan
