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
"""A key of the scenario, its value by the terms, and its value in run.json."""
_DECLARED = {"set": "changed settings", "basis": "a file of tables and cohorts", "cohorts": "new cohorts"}
_COSTS_OF_AMOUNTS = {
    "contribution_cost": ("costs.contributions", "premium"),
    "pension_cost": ("costs.pensions", "pension"),
    "surrender_cost": ("costs.surrender", "surrender"),
}


def check_terms(evidence: Evidence, findings: Findings) -> None:
    """Check that the first terms hash the scenario and have its figures.

    Format 1's terms are the first fifteen of format 2's.
    """
    manifest = evidence.manifest
    terms = Terms(*evidence.replay.reader.first_terms)
    if manifest.format == 1:
        what = "scenario, seed and cohorts"
        committed = manifest_hash(manifest.scenario_hash, manifest.directory)
    else:
        what = "scenario and seed"
        committed = int.from_bytes(manifest.scenario_hash)
    findings.compare(MANIFEST, f"hash of {what}", terms.manifest.to_bytes(32), committed.to_bytes(32))

    keys = _ScenarioKeys(manifest.scenario)
    comparisons = list(_terms_of_every_format(terms, keys))
    if manifest.format > 1:
        comparisons.extend(_terms_since_format_2(terms, keys))
    for key, expected, found in comparisons:
        findings.compare(MANIFEST, f"scenario: {key}", expected, found)


def check_amendments(evidence: Evidence, findings: Findings) -> None:
    """Check that only an operated pool amends its terms, or is closed by its operator. Each of those is a warning."""
    _warn_of_early_closing(evidence, findings)
    _check_terms_stay(evidence, findings)
    _check_declarations(evidence, findings)
    _note_new_keys_and_upgrades(evidence, findings)


def _note_new_keys_and_upgrades(evidence: Evidence, findings: Findings) -> None:
    """Name both keys of each hand-over, and each upgrade. A run has neither."""
    replay = evidence.replay
    steps = [
        (handed.period, f"the key {former} handed the ledger over to {handed.operator}")
        for former, handed in zip(replay.operators, replay.reader.all_hand_overs, strict=False)
    ]
    steps += [(upgrade.period, "the ledger was carried over into a new format") for upgrade in replay.reader.upgrades]
    for period, step in steps:
        if evidence.manifest.operated:
            findings.note(f"In {period} {step}.")
        else:
            findings.add(
                JOURNAL, "course of a run", "one key and one contract", step, year=period.year, period=period.number
            )


def _warn_of_early_closing(evidence: Evidence, findings: Findings) -> None:
    if not (evidence.manifest.operated and evidence.replay.closed and evidence.books):
        return
    last = evidence.books[-1]
    left = sum(row.closing.alive for row in last.accounts)
    if left:
        findings.warn(f"The operator closed the ledger after {last.period}, with {left:,} members left in it.")


def _check_terms_stay(evidence: Evidence, findings: Findings) -> None:
    """Compare the terms of each period with those before, up to the period that is not settled yet."""
    reader = evidence.replay.reader
    first: Terms = reader.first_terms
    timeline = [(first.first_period, first)]
    timeline += [(books.period, books.terms) for books in evidence.books]
    timeline.append((first.first_period.after(len(evidence.books)), reader.terms))
    for (_, earlier), (period, terms) in pairwise(timeline):
        for field, old, new in zip(Terms._fields, earlier, terms, strict=True):
            if old == new:
                continue
            if evidence.manifest.operated:
                findings.warn(f"In {period} the operator amended {_amendment(field, old, new, period.per_year)}.")
            else:
                findings.add(JOURNAL, f"{field} in the terms", old, new, year=period.year, period=period.number)


def _amendment(field: str, old: int, new: int, per_year: int) -> str:
    """Return a change of the terms in the scenario's words. What the terms have for a period is given for a year."""
    if field == "asset_cost":
        before, after = (1 - (1 - cost / ONE) ** per_year for cost in (old, new))
        return f"costs.assets from {before:.3%} to {after:.3%} a year"
    if field == "interest":
        before, after = (min(growth / ONE, 1e9) ** per_year - 1 for growth in (old, new))
        return f"pool.interest from {before:.3%} to {after:.3%} a year"
    if field in _COSTS_OF_AMOUNTS:
        key, amount = _COSTS_OF_AMOUNTS[field]
        return f"{key} from {old / ONE:.3%} to {new / ONE:.3%} of each {amount}"
    figures = "" if field == "manifest" else f" from {old / ONE:.6g} to {new / ONE:.6g}"
    return f"{field} in the terms{figures}"


def _check_declarations(evidence: Evidence, findings: Findings) -> None:
    """Note each declaration. It must be the only one of a period that has a root, or else nothing binds it."""
    undeclared = {books.period.when for books in evidence.books}
    if opening := evidence.replay.reader.opening:
        undeclared.add(opening.period.when)
    for declared in evidence.manifest.declarations:
        when = (declared.year, declared.period)
        if when in undeclared:
            undeclared.remove(when)
            what = " and ".join(_DECLARED.get(key, key) for key in declared.content)
            findings.note(f"With period {declared.period} of {declared.year} the operator put on record {what:.200}.")
        elif evidence.replay.whole:
            expected = "at most one for each settled period"
            findings.add(MANIFEST, "declaration", expected, "another", year=declared.year, period=declared.period)


def need_corridor(evidence: Evidence) -> None:
    """Raise `NotChecked` unless the pool has a corridor."""
    if evidence.replay.reader.first_terms.rule != Rule.CORRIDOR:
        raise NotChecked("the pool has no corridor")


def check_credit(evidence: Evidence, findings: Findings) -> None:
    """Check each factor that the corridor's savers were credited by against its formula."""
    need_corridor(evidence)
    savers_reserve = 0
    for books in evidence.books:
        if not (books.adjustment and books.reserves):
            continue
        # The reserve that counts is that after the opening, at which it may have joined the fund.
        after_opening = savers_reserve - books.adjustment.reserve_released
        due = crediting_factor(books.terms, books.adjustment.savers_capital, after_opening)
        findings.compare(
            JOURNAL,
            "savers' crediting factor",
            factor(due),
            factor(books.outcome.credit),
            year=books.period.year,
            period=books.period.number,
        )
        savers_reserve = books.reserves.savers_reserve


class _ScenarioKeys:
    """A scenario's keys as run.json has them, which may be anything."""

    def __init__(self, scenario: dict[str, Any]) -> None:
        self.scenario = scenario

    def __getitem__(self, key: str) -> Any:
        section, name = key.split(".")
        keys = self.scenario.get(section)
        return keys.get(name) if isinstance(keys, dict) else None

    def beside(self, key: str, yearly: float) -> _Comparison:
        """Put a figure of the terms beside its key, which counts as 0 if it is not there."""
        number = self[key] or 0
        expected = round(yearly, 11)
        is_plausible = isinstance(number, int | float) and abs(number) < 1e9
        if is_plausible and math.isclose(number, yearly, abs_tol=2e-11):
            return key, expected, expected
        return key, expected, number


def _terms_of_every_format(terms: Terms, stated: _ScenarioKeys) -> Iterator[_Comparison]:
    """Yield the terms beside the keys. The terms are those of a period, and the scenario's figures those of a year."""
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
        is_possible = lowest - 1e-9 <= drift <= highest + 1e-9
        yield "μ of the market", drift, drift if is_possible else f"{lowest} to {highest}"


def _terms_since_format_2(terms: Terms, stated: _ScenarioKeys) -> Iterator[_Comparison]:
    yield "pool.periods_per_year", terms.periods_per_year, stated["pool.periods_per_year"]
    yield "start_period", terms.first_period.number, stated.scenario.get("start_period") or 1
    yield "pool.adjust", "each-period" if terms.adjusts_each_period else "yearly", stated["pool.adjust"]
    yield stated.beside("costs.surrender", terms.surrender_cost / ONE)
    yield stated.beside("pool.interest", min(terms.interest / ONE, 1e9) ** terms.periods_per_year - 1)
    if terms.safety_ceiling or stated["corridor.safety_threshold"] is not None:
        yield stated.beside("corridor.safety_threshold", terms.safety_threshold / ONE - 1)
        yield stated.beside("corridor.safety_ceiling", terms.safety_ceiling / ONE)


def _drift_bounds(market: Any) -> tuple[float, float]:
    """Return the lowest and the highest expected log-return of any mix of the funds, whose weights are not stated."""
    try:
        funds = list(market.get("funds", {"": market}).values())
        logs = [math.log1p(fund["expected_return"]) for fund in funds]
        drag = max(fund["volatility"] ** 2 / 2 for fund in funds)
        highest = max(logs) - drag if len(funds) == 1 else max(logs)
        return min(logs) - drag, highest
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        return math.nan, math.nan
