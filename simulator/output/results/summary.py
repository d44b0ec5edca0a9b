"""The few lines with which a run ends."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from simulator.output.results.changes import CAUSES, pool_changes
from simulator.output.results.cohorts import Cohorts
from simulator.output.results.cuts import HORIZON_YEARS, share
from simulator.output.results.periods import Periods
from simulator.output.results.typical import typical

if TYPE_CHECKING:
    from simulator.output.results.run_folder import Run


def summarise(run: Run) -> str:
    """A title, and a labelled line or two for each subject that the run has."""
    periods, lines = Periods(run), [("periods", "none has been settled")]
    facts = [f"{run.scenario['pool']['rule']} rule"]
    if periods.per_year > 1:
        facts.append(f"each {periods.word}")
    if len(periods):
        facts.append(f"{periods[0]}{'-' if periods.per_year == 1 else ' to '}{periods[-1]}")
        lines = [*_lives(run), *_money(run), *_pension(run), *_causes(run), *_options(run)]
    facts.append(("still open" if run.is_open else "closed") if run.manifest.operated else f"seed {run.seed}")
    if (ledger := run.ledger) is not None:
        settled = f"{len(ledger)} {periods.word}{'' if len(ledger) == 1 else 's'}"
        lines += [("ledger", f"{settled} settled by the contract, {ledger.gas.sum():,} gas"), ("head", str(run.head))]
    return "\n".join([f"{run.name}: {', '.join(facts)}", *(f"  {label:<12}{text}" for label, text in lines)])


def _lives(run: Run) -> Iterator[tuple[str, str]]:
    pool = run.pool
    deaths, expected, left = pool.deaths.sum(), pool.expected_deaths.sum(), pool.closing_alive.iloc[-1]
    leavers = f"{pool.surrendered.sum():,} surrendered, " * bool(pool.surrendered.any())
    if run.cohorts.couples.any():
        ended = pool.entrants.sum() - pool.surrendered.sum() - left
        died = f"{ended:,} died without leaving a spouse"
        yield "members", f"{pool.entrants.sum():,} entered, {died}, {leavers}{left:,} are left"
        yield "", "a couple counts as one, and a surviving spouse goes on as the member"
    else:
        yield "members", f"{pool.entrants.sum():,} entered, {deaths:,} died, {leavers}{left:,} are left"
    if expected > 0:
        yield "deaths", f"{deaths / expected:.1%} of the {expected:,.1f} that the best estimate expected"
    if "mortality_level" in pool and pool.mortality_level.notna().any():
        yield "longevity", f"mortality ended at {pool.mortality_level.iloc[-1]:.1%} of the tables'"


def _money(run: Run) -> Iterator[tuple[str, str]]:
    pool = run.pool
    total, closing = pool.sum(numeric_only=True), pool.closing_capital.iloc[-1]
    # The corridor's reserves pay into the opening capital too, and are no entrant's money.
    released = total.get("reserve_released", 0) + total.get("safety_released", 0)
    capital = total.capital - (total.closing_capital - closing) - released
    paid_in = f"{capital:,.0f} capital, {total.contributions:,.0f} premiums, {total.growth:,.0f} growth"
    yield "money in", paid_in + (f", {released:,.0f} from the reserves" if released else "")
    paid_out = f"{total.pensions:,.0f} pensions, {total.death_benefits:,.0f} to heirs"
    paid_out += f", {total.surrenders:,.0f} to leavers" if total.surrenders else ""
    yield "money out", paid_out + (f", {total.costs:,.0f} costs" if total.costs else "") + f"; {closing:,.0f} remains"
    part = f", {total.inheritance / total.pensions:.0%} of all pensions" if total.pensions else ""
    yield "inherited", f"{total.inheritance:,.0f}{part}"
    if "price_level" in pool and pool.price_level.notna().all():
        last = pool[pool.year == pool.year.iloc[-1]].iloc[0]
        rise = f"by the start of {last.year:.0f} prices had changed by {last.price_level - 1:+.1%}"
        yield "inflation", f"{rise}; the pensions were {total.real_pensions:,.0f} in real terms"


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
            if cohorts.prices is not None:
                text += f" ({pension[-1] / cohorts.prices[span][len(years) - 1]:,.2f} real)"
            text += f"; deepest cut {share(cuts.max())} in {years[cuts.argmax()]}" if cuts.any() else "; no cut"
        yield "" if number else "pension", f"{member.description} ({member.cohort}):"
        yield "", f"  {text}"


def _causes(run: Run) -> Iterator[tuple[str, str]]:
    if found := pool_changes(run):
        parts = (f"{name} {factor - 1:+z.2%}" for name, factor in zip(CAUSES.values(), found.yearly, strict=True))
        yield (
            "changes",
            f"{found.yearly.prod() - 1:+z.2%} {'a year' if found.years >= 1 else 'so far'}: {', '.join(parts)}",
        )
        if found.has_total_loss:
            yield "", "this leaves out the fall of pensions to nothing"


def _options(run: Run) -> Iterator[tuple[str, str]]:
    pool = run.pool
    if "adjustment" in pool and pool.funding_ratio.notna().any():
        counts = f"cuts: {(pool.adjustment < 1).sum()}, rises: {(pool.adjustment > 1).sum()}"
        span = f"from {pool.funding_ratio.min():.0%} to {pool.funding_ratio.max():.0%}"
        yield "corridor", f"funding ratio {span}; {counts}"
    if "safety_fed" in pool and pool.safety_fed.any():
        yield "reserve", f"{pool.safety_fed.sum():,.0f} of the fund's income went to the safety reserve"
    if (premiums := run.premiums) is not None and (offers := premiums.accepted.sum() + premiums.declined.sum()):
        rise = premiums.premiums.sum() / premiums.without_dynamics.sum() - 1
        yield "dynamics", f"{premiums.accepted.sum() / offers:.0%} of increases accepted, {rise:.1%} more premiums"
    if (deletion := run.deletion) is not None and deletion.deletions.sum():
        moved = f"{deletion.expected_transfer.sum():,.0f} expected to pass from the deleted to the healthy"
        yield "deletion", f"{deletion.deletions.sum():,} of {deletion.health_events.sum():,} records; {moved}"
