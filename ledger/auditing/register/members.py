"""Each member's entries follow from one another, and end where a statement needs them to."""

from collections import Counter

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.model.holdings import AT_REST, BEREAVED, DYING, MOVING
from ledger.model.periods import cohort_of
from ledger.model.records import ONE

_NEEDING_A_SEQUEL = ("leave", "spouse_death", "to_spouse", "to_member", "erased")


def check_holdings(period: RegisterPeriod, findings: Findings) -> None:
    """The pass has followed each member. This reports what did not fit, and adds what needs the books."""
    for misfit in period.misfits:
        period.compare(findings, f"{misfit.kind} of {misfit.member}", misfit.expected, misfit.found, misfit.account)
    for member in dict.fromkeys(member for kind in _NEEDING_A_SEQUEL for member in period.members(kind)):
        state, account, *_ = period.held[member]
        if state not in AT_REST:
            period.compare(
                findings, f"last entry of {member}", "one that completes it", f"a member who is {state}", account
            )
    for member, account, _, amount, (state, *_, left_with) in period.lines("arrive"):
        if state == MOVING:
            period.compare(findings, f"arrival of {member}", money(left_with), money(amount), account)

    couples = {account for account, row in period.rows.items() if row.basis.spouse_share and row.basis.spouse_q < ONE}
    for kind in ("death", "exit", "to_member") if couples else ():
        for line in period.lines(kind):
            if line.account in couples and line.before[0] not in (BEREAVED, DYING):
                what = f"{kind} of {line.member}"
                period.compare(findings, what, "the spouse's death or pension", "neither", line.account)


def check_moves(period: RegisterPeriod, findings: Findings) -> None:
    """A member who was put among the very old would inherit too much, though at a fair price.

    This counts by year of birth, and so takes in the erased. The inputs' check of the destinations goes by member.
    """
    if period.manifest is None:
        return
    born = {place: cohort.birth_year for place, cohort in enumerate(period.manifest.cohorts)}
    net = Counter[tuple[int | None, str]]()

    def count(account: int, **figures: int) -> None:
        for what, figure in figures.items():
            net[born.get(cohort_of(account)), what] += figure

    for (account, kind), total in period.sums.items():
        if sign := {"arrive": 1, "leave": -1}.get(kind):
            count(account, members=sign * total.entries, money=sign * total.amount)
    for account, row in period.rows.items() if period.recorded.books.adjustment else ():
        count(account, pension=row.moves.moved_pension)
    for member, account, _, amount, before in period.lines("arrive") if period.widowed else ():
        if period.widowed.get(member) == "to_spouse":  # who has a year of birth of their own
            pension = amount * period.comes_from_fund(before)
            count(account, members=-1, money=-amount, pension=-pension)
            count(before[1], members=1, money=amount, pension=pension)
    if years := ", ".join(dict.fromkeys(str(year) for (year, _), figure in net.items() if figure)):
        period.compare(findings, "moves", "none to another year of birth", f"some between those born in {years}")
    for member in sorted(period.widowed.keys() - period.members("leave")):
        period.compare(findings, f"move of {member}", "one out of the couples' account", "none")


def check_balances(period: RegisterPeriod, findings: Findings) -> None:
    """Where a member was erased in the period, their fresh entry stands for the balance."""
    required = period.is_last or (period.manifest is not None and period.manifest.operated)
    if not required and all(kind != "balance" for _, kind in period.sums):
        return
    for account, row in period.rows.items():
        balances, erased = period.sums.of(account, "balance"), period.sums.of(account, "erased")
        period.compare(findings, "number of balances", row.closing.alive, balances.entries + erased.entries, account)
        period.compare(findings, "units of the balances", row.closing.units, balances.units + erased.units, account)
    for member, count in Counter([*period.members("balance"), *period.members("fresh")]).items():
        if count > 1:
            period.compare(findings, f"balances of {member}", 1, count)
