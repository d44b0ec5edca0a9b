"""The fairness of one rule or several, as a table."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ledger.model.records import Rule
from simulator.errors import InputError
from simulator.events import stream
from simulator.gains.check import MATERIAL, bias_warnings
from simulator.gains.expected import gains, growth_of, rounded
from simulator.gains.kinds import MOST_KINDS, Kinds, first_kinds
from simulator.gains.last_survivors import last_survivor_warnings
from simulator.gains.stakes import Stakes, first_stakes
from simulator.inputs.files import shown, suggest
from simulator.inputs.load import load_scenario
from simulator.scenario import Corridor, Scenario
from simulator.settlement.odds import Floats, Numbers, group_sum

if TYPE_CHECKING:
    import pandas as pd

RULES = [rule.label for rule in Rule]
_FEWEST_PAIRS = 16
_MOST_PAIRS = 128
_KINDS_TIMES_PAIRS = 100_000
"""Returns are drawn in mirrored pairs. The more kinds of member there are, the fewer pairs."""


def fairness(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario = "default",
    *,
    rules: str | Sequence[str] | None = None,
    seed: int | None = None,
    changes: Mapping[str, object] | None = None,
) -> pd.DataFrame:
    """Return the expected gain of each kind of member in the first year, if deaths follow the best estimate.

    There is a row for each cohort, capital, premium and rule. `expected_gain`, its `standard_error`, and `spread`, the
    standard deviation of a survivor's inheritance, are fractions of the capital left after the pension. `rules` is
    a rule's name, several, or "all"; by default it is the scenario's. Deaths are never drawn. Returns are, from
    `seed`, where they matter; `method` says whether a row is `exact`, `simulated` or `banded`.
    """
    import pandas as pd

    loaded = load_scenario(scenario, seed=seed, changes=changes)
    kinds = first_kinds(loaded)
    growth = _growth_paths(loaded, kinds)
    notes = [*loaded.notes, *_scope(loaded, kinds, len(growth))]
    frames = []
    for rule in _chosen_rules(loaded, rules, notes):
        variant = _under(loaded, rule)
        stakes = first_stakes(variant, kinds)
        gain, error, spread = _over_returns(variant, stakes, growth)
        columns = {
            "cohort": np.array([cohort.name for cohort in loaded.cohorts], object)[kinds.cohort],
            "capital": kinds.capital,
            "members": kinds.members,
            "expected_gain": gain,
            "rule": rule,
            "premium": kinds.premium,
            "spread": spread,
            "standard_error": error,
            "method": np.select([error > 0, kinds.banded], ["simulated", "banded"], "exact"),
            "effective_cohort_size": _effective_size(kinds, kinds.cohort),
            "effective_pool_size": _effective_size(kinds, np.zeros_like(kinds.cohort)),
        }
        frames.append(pd.DataFrame(columns))
        if stakes.in_fund.any():
            notes.append("for the corridor's pensioners this measures how deaths are shared, not who gets the buffer")
        notes += bias_warnings(variant, kinds, gain) + last_survivor_warnings(variant)
    frame = pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
    frame.attrs.update(notes=notes, warnings=list(loaded.warnings))
    return frame


def by_rule(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `fairness` as one for each rule: to how many members it is unfair, and its two extremes."""
    import pandas as pd

    lines = []
    for rule, own in rows.groupby("rule", sort=False):
        worst = own.iloc[own.expected_gain.argmin()]
        best = own.iloc[own.expected_gain.argmax()]
        is_material = own.expected_gain.abs() > MATERIAL
        line = {
            "rule": rule,
            "unfair_to": int(own.members[is_material].sum()),
            "worst_gain": worst.expected_gain,
            "worst_for": _who(worst),
            "best_gain": best.expected_gain,
            "best_for": _who(best),
            "mean_spread": np.average(own.spread, weights=own.members),
        }
        lines.append(line)
    summary = pd.DataFrame(lines).astype({"worst_for": object, "best_for": object})
    summary.attrs = rows.attrs
    return summary


def _who(row: Any) -> str | None:
    """Return a row's kind of member in words, unless they neither gain nor lose."""
    return f"{row.cohort} with {row.capital:,.0f}" if row.expected_gain else None


def _under(scenario: Scenario, rule: str) -> Scenario:
    """Return the scenario under another rule."""
    if rule != "corridor":
        return replace(scenario, rule=rule, corridor=None)
    return replace(scenario, rule=rule, corridor=scenario.corridor or Corridor())


def _chosen_rules(scenario: Scenario, rules: str | Sequence[str] | None, notes: list[str]) -> list[str]:
    """Return the checked names of the rules that are asked for. Add a note where "all" must leave one out."""
    if rules is None:
        return [scenario.rule]
    given = [rules] if isinstance(rules, str) else rules
    names = list(dict.fromkeys(str(name).strip().lower() for name in given))
    obstacle = _obstacle_to_corridor(scenario)
    if names == ["all"]:
        if obstacle is None:
            return list(RULES)
        notes.append(f"{obstacle}, so it is left out")
        return [name for name in RULES if name != "corridor"]
    for name in names or [""]:
        if name not in RULES:
            raise InputError(f"rules: there is no rule {shown(name)}. {suggest(name, RULES)}")
    if obstacle and "corridor" in names:
        raise InputError(f"rules: {obstacle}. Leave the corridor out.")
    return names


def _obstacle_to_corridor(scenario: Scenario) -> str | None:
    """Return why this pool could not be run under the corridor, if it could not."""
    if scenario.dividend is not None:
        return "the corridor pays no fixed dividend"
    if scenario.spread > 1:
        return "the corridor smooths pensions in its own way, and this pool spreads"
    if scenario.payout is not None:
        return "the corridor pays annuities only"
    if any(cohort.glide_path for cohort in scenario.cohorts):
        return "the corridor has one fund for all ages, and no glide path"
    if len({cohort.portfolio for cohort in scenario.cohorts}) > 1:
        return "the corridor has one fund for all, and the portfolios differ"
    if any(cohort.death_benefit or cohort.money_back for cohort in scenario.cohorts):
        return "the corridor pays no death benefit"
    return None


def _growth_paths(scenario: Scenario, kinds: Kinds) -> Floats:
    """Return a row for each draw of the returns, the second half mirroring the first; one where they change nothing."""
    cohorts = [scenario.cohorts[place] for place in np.unique(kinds.cohort)]
    funds = scenario.market.funds
    portfolios_differ = len({cohort.portfolio_in(kinds.year) for cohort in cohorts}) > 1
    returns_matter = portfolios_differ or any(cohort.money_back for cohort in cohorts)
    returns_are_drawn = any(fund.volatility and fund.returns is None for fund in funds)
    if not (returns_matter and returns_are_drawn):
        return growth_of(scenario, kinds)[None]
    pairs = min(max(_KINDS_TIMES_PAIRS // len(kinds.cohort), _FEWEST_PAIRS), _MOST_PAIRS)
    normals = stream(scenario.seed, "fairness").standard_normal((pairs, len(funds)))
    return growth_of(scenario, kinds, np.concatenate([normals, -normals]))


def _over_returns(scenario: Scenario, stakes: Stakes, growth: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the expected gain, its standard error, and the spread over deaths and returns together."""
    gain, inheritance, variance = np.stack([gains(scenario, stakes, factors) for factors in growth], axis=1)
    error = np.zeros(len(stakes.in_fund))
    if len(growth) > 1:
        pairs = gain.reshape(2, -1, len(error)).mean(axis=0)
        error = pairs.std(axis=0, ddof=1) / np.sqrt(len(pairs))
    spread = np.sqrt(variance.mean(axis=0) + inheritance.var(axis=0) / scenario.periods_per_year)
    return rounded(gain.mean(axis=0)), rounded(error), rounded(spread)


def _effective_size(kinds: Kinds, group: Numbers) -> Floats:
    """Return the number of equal members who would pool as well: (Σ capital)² / Σ capital², with the first premium."""
    total = group_sum(group, kinds.members * (kinds.capital + kinds.premium))
    squares = group_sum(group, kinds.squares)
    return np.divide(total**2, squares, out=np.zeros(len(total)), where=squares > 0).round(6)


def _scope(scenario: Scenario, kinds: Kinds, draws: int) -> Iterator[str]:
    """Yield the notes that say what the figures cover."""
    yield f"the figures are for {kinds.year}, with deaths by the best estimate"
    per_year = scenario.periods_per_year
    if per_year > 1:
        yield f"they are those of the first period, scaled to a year of {per_year} such periods"
    later = len(scenario.members) - kinds.members.sum()
    if later:
        yield f"members who enter later are not counted: {later:,}"
    if draws > 1:
        yield f"the returns matter here, so the figures are means over {draws} draws of them"
    if kinds.banded.any():
        yield (
            f"there are more than {MOST_KINDS:,} kinds of member, so those of similar capital are grouped into bands "
            "and given their mean. Each cohort's smallest and largest stand alone"
        )
