"""Holds the scenario in run.json against the terms on the chain: a run cannot name one design and settle another."""

import math
from collections.abc import Iterator
from typing import Any

from ledger.auditing.evidence import Evidence
from ledger.findings import Findings
from ledger.folder import MANIFEST
from ledger.formats.one.head import manifest_hash
from ledger.formats.one.records import ONE, Rule, Terms

_TERMS = {
    "contribution_cost": ("costs", "contributions"),
    "asset_cost": ("costs", "assets"),
    "pension_cost": ("costs", "pensions"),
    "dividend": ("pool", "dividend"),
    "cut_to": ("corridor", "cut_to"),
    "raise_to": ("corridor", "raise_to"),
    "safety_share": ("corridor", "safety_share"),
    "reserve_speed": ("corridor", "reserve_speed"),
    "reserve_target": ("corridor", "reserve_target"),
}


def check_terms(evidence: Evidence, findings: Findings) -> None:
    """The terms must hash the scenario, and have its figures."""
    manifest, terms = evidence.manifest, evidence.replay.reader.terms
    committed = manifest_hash(manifest.scenario_hash, manifest.directory)
    findings.compare(
        MANIFEST, "hash of scenario, seed and cohorts", terms.manifest.to_bytes(32), committed.to_bytes(32)
    )
    for key, expected, found in _stated_terms(terms, manifest.scenario):
        findings.compare(MANIFEST, f"scenario: {key}", expected, found)


def _stated_terms(terms: Terms, scenario: dict[str, Any]) -> Iterator[tuple[str, object, object]]:
    """The contract's terms beside the scenario's keys."""

    def stated(section: str, key: str) -> Any:
        keys = scenario.get(section)
        return keys.get(key) if isinstance(keys, dict) else None

    def beside(fixed: int, number: Any) -> tuple[object, object]:
        number = number or 0
        close = isinstance(number, int | float) and abs(number) < 1e9 and math.isclose(number * ONE, fixed, abs_tol=1)
        return fixed / ONE, fixed / ONE if close else number

    yield "start_year", terms.start_year, scenario.get("start_year")
    yield "pool.rule", Rule(terms.rule).name.lower().replace("_", "-"), stated("pool", "rule")
    for field, (section, key) in _TERMS.items():
        yield f"{section}.{key}", *beside(getattr(terms, field), stated(section, key))
    if terms.rule == Rule.CORRIDOR:
        yield "pool.escalation", *beside(terms.escalation - ONE, stated("pool", "escalation"))
        lowest, highest = _drift_bounds(scenario.get("market"))
        drift = terms.drift / ONE
        yield "μ of the market", drift, drift if lowest - 1e-9 <= drift <= highest + 1e-9 else f"{lowest} to {highest}"


def _drift_bounds(market: Any) -> tuple[float, float]:
    """The expected log-return of the one fund, or what any mix of several could have, as the weights are not stated."""
    try:
        funds = list(market.get("funds", {"": market}).values())
        logs = [math.log1p(fund["expected_return"]) for fund in funds]
        drag = max(fund["volatility"] ** 2 / 2 for fund in funds)
        return min(logs) - drag, max(logs) - (drag if len(funds) == 1 else 0)
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        return math.nan, math.nan
