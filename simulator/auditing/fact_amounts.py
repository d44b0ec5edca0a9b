"""Derives the amounts that a history leaves to the books: a share of a member's capital, and all that a member lost."""

from ledger.auditing.register.period import RegisterPeriod
from simulator.auditing.known_inputs import KnownInputs
from simulator.scenario import Event


def last_closing_capital(period: RegisterPeriod) -> dict[str, int]:
    """Return what each member with a withdrawal or a split held when the last period closed."""
    capital: dict[str, int] = {}
    for kind in ("withdrawal", "split_out"):
        for line in period.lines(kind):
            balance = period.balance_before(line.account)
            capital.setdefault(line.member, balance.capital * line.before.units // (balance.units or 1))
    if capital:
        capital |= {line.member: line.amount for line in period.lines("arrive") if line.member in capital}
    return capital


def note_lost_capital(inputs: KnownInputs, period: RegisterPeriod) -> None:
    """Note what this period's deaths and surrenders took, if the auditor's history reinstates anyone."""
    history = inputs.own.history if inputs.own else None
    if history is None or Event.REINSTATEMENT not in history.event:
        return

    def worth(kind: str) -> dict[str, int]:
        """Return what the units of a kind's entries were worth after the period's growth."""
        return {
            line.member: period.rows[line.account].sharing.grown
            * line.units
            // (period.rows[line.account].opening.units or 1)
            for line in period.lines(kind)
        }

    lost = worth("death") | worth("exit")
    kept = worth("kept")
    for member, of_couple in worth("to_spouse").items():
        lost[member] = of_couple - kept.get(member, 0)
    for line in period.lines("surrender"):
        row = period.rows[line.account]
        before_costs = row.sharing.surrendered + row.sharing.surrender_costs
        lost[line.member] = before_costs * line.units // (period.sums.of(line.account, "surrender").units or 1)
    inputs.lost_capital |= lost
