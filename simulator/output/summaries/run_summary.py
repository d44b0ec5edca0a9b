"""The few lines with which a run ends."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from simulator.output.results.causes import CAUSES, pool_causes
from simulator.output.results.cohorts import Cohorts
from simulator.output.results.flows import money_flows
from simulator.output.results.people import people_of
from simulator.output.results.periods import Periods
from simulator.output.results.run_folder import RunFolder
from simulator.output.results.typical import Profile, typical
from simulator.output.words.english import share

Lines = Iterator[tuple[str, str]]
"""Each has a label and a text. The label is empty where a line goes on from the one before."""


def summarise(run: RunFolder) -> str:
    """Return a title, and a labelled line or two for each subject that the run has."""
    periods = Periods(run)
    if len(periods):
        lines = [*_lives(run), *_money(run), *_pension(run), *_causes(run), *_options(run)]
    else:
        lines = [("periods", "none has been settled")]
    lines += _ledger(run, periods)
    body = [f"  {label:<12}{text}" for label, text in lines]
    return "\n".join([_title(run, periods), *body])


def _title(run: RunFolder, periods: Periods) -> str:
    facts = [f"{run.scenario['pool']['rule']} rule"]
    if periods.per_year > 1:
        facts.append(f"each {periods.word}")
    if len(periods):
        joint = "-" if periods.per_year == 1 else " to "
        facts.append(f"{periods[0]}{joint}{periods[-1]}")
    if run.manifest.operated:
        facts.append("still open" if run.is_open else "closed")
    else:
        facts.append(f"seed {run.seed}")
    return f"{run.name}: {', '.join(facts)}"


def _ledger(run: RunFolder, periods: Periods) -> Lines:
    if run.ledger is None:
        return
    count = len(run.ledger)
    noun = periods.word if count == 1 else f"{periods.word}s"
    yield "ledger", f"{count} {noun} settled by the contract, {run.ledger.gas.sum():,} gas"
    yield "head", str(run.head)


def _lives(run: RunFolder) -> Lines:
    pool = run.pool
    deaths = pool.deaths.sum()
    expected = pool.expected_deaths.sum()
    left = pool.closing_alive.iloc[-1]
    leavers = f"{pool.surrendered.sum():,} surrendered, " if pool.surrendered.any() else ""
    people = people_of(run)
    came = f"{people.entered:,} entered"
    if people.reinstated:
        came += f", {people.reinstated:,} came back by a reinstatement"
    if run.cohorts.couples.any():
        ended = pool.entrants.sum() - pool.surrendered.sum() - left
        died = f"{ended:,} died without leaving a spouse"
        yield "members", f"{came}, {died}, {leavers}{left:,} are left"
        yield "", "a couple counts as one, and a surviving spouse goes on as the member"
    else:
        yield "members", f"{came}, {deaths:,} died, {leavers}{left:,} are left"
    if expected > 0:
        yield "deaths", f"{deaths / expected:.1%} of the {expected:,.1f} that the best estimate expected"
    if "mortality_level" in pool and pool.mortality_level.notna().any():
        yield "longevity", f"mortality ended at {pool.mortality_level.iloc[-1]:.1%} of the tables'"


def _money(run: RunFolder) -> Lines:
    """Tell what came in, what went out, what was inherited and what inflation did."""
    pool = run.pool
    total = pool.sum(numeric_only=True)
    flows = money_flows(run)
    yield "money in", ", ".join(f"{amount:,.0f} {what}" for what, amount in flows.came_in.items())
    paid_out = ", ".join(f"{amount:,.0f} {what}" for what, amount in flows.went_out.items())
    yield "money out", f"{paid_out}; {flows.remains:,.0f} remains"

    inherited = f"{total.inheritance:,.0f}"
    if total.pensions:
        inherited += f", {total.inheritance / total.pensions:.0%} of all pensions"
    yield "inherited", inherited

    if "price_level" in pool and pool.price_level.notna().all():
        last_january = pool[pool.year == pool.year.iloc[-1]].iloc[0]
        rise = f"by the start of {last_january.year:.0f} prices had changed by {last_january.price_level - 1:+.1%}"
        yield "inflation", f"{rise}; the pensions were {total.real_pensions:,.0f} in real terms"


def _pension(run: RunFolder) -> Lines:
    """Tell the cuts of the whole pool, and then the own pension of a few typical members."""
    cohorts = Cohorts(run)
    if np.isfinite(cohorts.cuts).any():
        cut, depth = cohorts.burden()
        yield "cuts", f"in {share(cut)} of a pensioner's years, of {share(depth)} in the mean" if cut else "none"
    for number, member in enumerate(typical(cohorts.profiles)):
        label = "pension" if number == 0 else ""
        yield label, f"{member.description} ({member.cohort}):"
        yield "", f"  {_own_pension(cohorts, member)}"


def _own_pension(cohorts: Cohorts, member: Profile) -> str:
    """Tell a member's first pension, the last within the horizon, and the deepest cut between them."""
    years, pensions, cuts, last_real = cohorts.first_years(member)
    text = f"{pensions[0]:,.2f} in {years[0]}"
    if len(years) == 1:
        return text
    text += f", {pensions[-1]:,.2f} in {years[-1]}"
    if last_real is not None:
        text += f" ({last_real:,.2f} real)"
    if cuts.any():
        return f"{text}; deepest cut {share(cuts.max())} in {years[cuts.argmax()]}"
    return f"{text}; no cut"


def _causes(run: RunFolder) -> Lines:
    """Tell by how much pensions changed, and why."""
    causes = pool_causes(run)
    if causes is None:
        return
    parts = [f"{name} {factor - 1:+z.2%}" for name, factor in zip(CAUSES.values(), causes.yearly, strict=True)]
    span = "a year" if causes.years >= 1 else "so far"
    yield "changes", f"{causes.yearly.prod() - 1:+z.2%} {span}: {', '.join(parts)}"
    if causes.has_total_loss:
        yield "", "this leaves out the fall of pensions to nothing"


def _options(run: RunFolder) -> Lines:
    """Tell of the corridor, the safety reserve, dynamics and deletion, where the run has them."""
    pool = run.pool
    if "adjustment" in pool and pool.funding_ratio.notna().any():
        counts = f"cuts: {(pool.adjustment < 1).sum()}, rises: {(pool.adjustment > 1).sum()}"
        span = f"from {pool.funding_ratio.min():.0%} to {pool.funding_ratio.max():.0%}"
        yield "corridor", f"funding ratio {span}; {counts}"
    if "safety_fed" in pool and pool.safety_fed.any():
        yield "reserve", f"{pool.safety_fed.sum():,.0f} of the fund's income went to the safety reserve"
    premiums = run.premiums
    if premiums is not None:
        offers = premiums.accepted.sum() + premiums.declined.sum()
        if offers:
            rise = premiums.premiums.sum() / premiums.without_dynamics.sum() - 1
            yield "dynamics", f"{premiums.accepted.sum() / offers:.0%} of increases accepted, {rise:.1%} more premiums"
    deletion = run.deletion
    if deletion is not None and deletion.deletions.sum():
        moved = f"{deletion.expected_transfer.sum():,.0f} expected to pass from the deleted to the healthy"
        yield "deletion", f"{deletion.deletions.sum():,} of {deletion.health_events.sum():,} records; {moved}"
