"""All the money that came into a pool and went out of it, as the summary and the page tell it."""

from typing import NamedTuple

from simulator.output.results.run_folder import RunFolder


class Flows(NamedTuple):
    """Totals by what they are. What came in, less what went out, remains."""

    came_in: dict[str, float]
    went_out: dict[str, float]
    remains: float


def takes_money_facts(run: RunFolder) -> bool:
    """Return whether the pool can have been told of transfers, contributions and withdrawals."""
    return "withdrawals" in run.pool and (run.manifest.operated or "history" in run.scenario["pool"])


def money_flows(run: RunFolder) -> Flows:
    """Return the flows of a pool that has settled a period. Those that few pools have are left out where they are 0."""
    total = run.pool.sum(numeric_only=True)
    remains = float(run.pool.closing_capital.iloc[-1])
    # The corridor's reserves pay into the opening capital too, and are no entrant's money.
    released = total.get("reserve_released", 0) + total.get("safety_released", 0)
    carried_forward = total.closing_capital - remains

    has_facts = takes_money_facts(run)
    came_in = {
        "capital and transfers" if has_facts else "capital": total.capital - carried_forward - released,
        "contributions" if has_facts else "premiums": total.contributions,
        "growth": total.growth,
    }
    if released:
        came_in["from the reserves"] = released
    rare = {"withdrawals": total.get("withdrawals", 0), "to leavers": total.surrenders, "costs": total.costs}
    went_out = {"pensions": total.pensions, "to heirs": total.death_benefits}
    went_out |= {what: amount for what, amount in rare.items() if amount}
    return Flows(came_in=came_in, went_out=went_out, remains=remains)
