"""The few lines with which a run ends."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from simulator.results.cohorts import Cohorts
from simulator.results.cuts import HORIZON_YEARS, share
from simulator.results.typical import typical

if TYPE_CHECKING:
    from simulator.results.run import Run


def summarise(run: Run) -> str:
    pool = run.pool
    title = (
        f"{run.name}: {run.scenario['pool']['rule']} rule, {pool.year.iloc[0]}-{pool.year.iloc[-1]}, seed {run.seed}"
    )
    lines = [*_lives(run), *_money(run), *_pension(run), *_options(run)]
    return "\n".join([title, *(f"  {label:<12}{text}" for label, text in lines)])


def _lives(run: Run) -> Iterator[tuple[str, str]]:
    pool, last = run.pool, run.cohorts[run.cohorts.year == run.pool.year.iloc[-1]]
    deaths, expected = pool.deaths.sum(), pool.expected_deaths.sum()
    left = (last.alive - last.deaths)[last.q < 1].sum()
    yield "members", f"{pool.entrants.sum():,} entered, {deaths:,} died, {left:,} are left"
    if expected > 0:
        yield "deaths", f"{deaths / expected:.1%} of the {expected:,.1f} that the best estimate expected"


def _money(run: Run) -> Iterator[tuple[str, str]]:
    pool = run.pool
    total, closing = pool.sum(numeric_only=True), pool.closing_capital.iloc[-1]
    # The corridor's reserves pay into the opening capital too, and are no entrant's money.
    released = total.get("reserve_released", 0) + total.get("safety_released", 0)
    capital = total.capital - (total.closing_capital - closing) - released
    paid_in = f"{capital:,.0f} capital, {total.contributions:,.0f} premiums, {total.growth:,.0f} growth"
    yield "money in", paid_in + (f", {released:,.0f} from the reserves" if released else "")
    paid_out = f"{total.pensions:,.0f} pensions, {total.death_benefits:,.0f} to heirs"
    yield "money out", paid_out + (f", {total.costs:,.0f} costs" if total.costs else "") + f"; {closing:,.0f} remains"
    share = f", {total.inheritance / total.pensions:.0%} of all pensions" if total.pensions else ""
    yield "inherited", f"{total.inheritance:,.0f}{share}"


def _pension(run: Run) -> Iterator[tuple[str, str]]:
    """The cuts of the whole pool, and then the own pension of a few typical members."""
    cohorts = Cohorts(run)
    if np.isfinite(cohorts.cuts).any():
        cut, depth = cohorts.burden()
        yield "cuts", f"in {share(cut)} of a pensioner's years, of {share(depth)} in the mean" if cut else "none"
    for number, member in enumerate(typical(cohorts.profiles)):
        place, span = cohorts.course(member)
        years, pension, cuts = (
            values[span][: HORIZON_YEARS + 1]
            for values in (cohorts.years, cohorts.pension[:, place], np.nan_to_num(cohorts.cuts[:, place]))
        )
        text = f"{pension[0]:,.2f} in {years[0]}"
        if len(years) > 1:
            text += f", {pension[-1]:,.2f} in {years[-1]}"
            text += f"; deepest cut {share(cuts.max())} in {years[cuts.argmax()]}" if cuts.any() else "; no cut"
        yield "" if number else "pension", f"{member.description} ({member.cohort}):"
        yield "", f"  {text}"


def _options(run: Run) -> Iterator[tuple[str, str]]:
    pool = run.pool
    if "adjustment" in pool and pool.funding_ratio.notna().any():
        counts = f"cuts: {(pool.adjustment < 1).sum()}, rises: {(pool.adjustment > 1).sum()}"
        span = f"from {pool.funding_ratio.min():.0%} to {pool.funding_ratio.max():.0%}"
        yield "corridor", f"funding ratio {span}; {counts}"
    if (premiums := run.premiums) is not None and (offers := premiums.accepted.sum() + premiums.declined.sum()):
        rise = premiums.premiums.sum() / premiums.without_dynamics.sum() - 1
        yield "dynamics", f"{premiums.accepted.sum() / offers:.0%} of increases accepted, {rise:.1%} more premiums"
    if (deletion := run.deletion) is not None and deletion.deletions.sum():
        moved = f"{deletion.expected_transfer.sum():,.0f} expected to pass from the deleted to the healthy"
        yield "deletion", f"{deletion.deletions.sum():,} of {deletion.health_events.sum():,} records; {moved}"
    if (ledger := run.ledger) is not None:
        years = "1 year" if len(ledger) == 1 else f"{len(ledger)} years"
        yield "ledger", f"{years} settled by the contract, {ledger.gas.sum():,} gas"
        yield "head", str(run.head)
