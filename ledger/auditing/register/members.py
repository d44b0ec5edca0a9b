"""Checks that each member's entries follow from one another, and end where a statement needs them to."""

from collections import Counter

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.manifest import Manifest
from ledger.model.kinds import AT_REST, BEREAVED, DYING, KINDS, MOVING, Figure
from ledger.model.periods import cohort_of
from ledger.model.records import ONE


def check_holdings(period: RegisterPeriod, findings: Findings) -> None:
    """Report the entries that did not fit when the walk followed each member, and check what needs the books."""
    for misfit in period.misfits:
        period.compare(findings, f"{misfit.kind} of {misfit.member}", misfit.expected, misfit.found, misfit.account)
    _check_sequels(period, findings)
    for line in period.lines("arrive"):
        if line.before.state == MOVING:
            left_with = money(line.before.last_amount)
            period.compare(findings, f"arrival of {line.member}", left_with, money(line.amount), line.account)
    _check_spouses(period, findings)


def _check_sequels(period: RegisterPeriod, findings: Findings) -> None:
    """Check that nobody is left half-way, such as between two accounts."""
    kinds = [kind for kind in period.stored.batches if KINDS[kind].needs_sequel]
    members = dict.fromkeys(member for kind in kinds for member in period.members(kind))
    for member in members:
        holding = period.holding(member)
        if holding.state not in AT_REST:
            found = f"a member who is {holding.state}"
            period.compare(findings, f"last entry of {member}", "one that completes it", found, holding.account)


def _check_spouses(period: RegisterPeriod, findings: Findings) -> None:
    """Check that no couple ends without a word of what became of the spouse."""
    couples = {account for account, row in period.rows.items() if row.basis.spouse_share and row.basis.spouse_q < ONE}
    if not couples:
        return
    for kind in ("death", "exit", "to_member"):
        for line in period.lines(kind):
            if line.account in couples and line.before.state not in (BEREAVED, DYING):
                what = f"{kind} of {line.member}"
                period.compare(findings, what, "the spouse's death or pension", "neither", line.account)


def check_moves(period: RegisterPeriod, findings: Findings) -> None:
    """Check that nobody moves to another year of birth, and that whoever is left of a couple moves out.

    A member who was put among the very old would inherit too much, though at a fair price. This counts by year of
    birth, and so takes in the erased. The inputs' check of the destinations goes by member.
    """
    if period.manifest is None:
        return
    net_moves = _net_moves(period, period.manifest)
    years = dict.fromkeys(str(year) for (year, _), figure in net_moves.items() if figure)
    if years:
        found = f"some between those born in {', '.join(years)}"
        period.compare(findings, "moves", "none to another year of birth", found)
    for member in sorted(period.widowed.keys() - period.members("leave")):
        period.compare(findings, f"move of {member}", "one out of the couples' account", "none")


def _net_moves(period: RegisterPeriod, manifest: Manifest) -> Counter[tuple[int | None, str]]:
    """Return the members, money and pension that each year of birth gained by moves."""
    birth_years = {place: cohort.birth_year for place, cohort in enumerate(manifest.cohorts)}
    net = Counter[tuple[int | None, str]]()

    def count(account: int, **figures: int) -> None:
        for what, figure in figures.items():
            net[birth_years.get(cohort_of(account)), what] += figure

    for (account, name), total in period.sums.items():
        kind = KINDS[name]
        if kind.figure is Figure.MOVED:
            count(account, members=kind.direction * total.entries, money=kind.direction * total.amount)
    if period.books.adjustment:
        for account, row in period.rows.items():
            count(account, pension=row.moves.moved_pension)
    if period.widowed:
        # A spouse has a year of birth of their own, so their move is taken back out.
        for line in period.lines("arrive"):
            if period.widowed.get(line.member) == "to_spouse":
                pension = line.amount if period.comes_from_fund(line.before) else 0
                count(line.account, members=-1, money=-line.amount, pension=-pension)
                count(line.before.account, members=1, money=line.amount, pension=pension)
    return net


def check_balances(period: RegisterPeriod, findings: Findings) -> None:
    """Check that each member has one balance, in the last period and in every period of an operated pool.

    Where a member was erased in the period, their fresh entry stands for the balance.
    """
    is_operated = period.manifest is not None and period.manifest.operated
    has_balances = any(kind == "balance" for _, kind in period.sums)
    if not (period.is_last or is_operated or has_balances):
        return
    for account, row in period.rows.items():
        balances = period.sums.of(account, "balance")
        erased = period.sums.of(account, "erased")
        period.compare(findings, "number of balances", row.closing.alive, balances.entries + erased.entries, account)
        period.compare(findings, "units of the balances", row.closing.units, balances.units + erased.units, account)
    for member, count in Counter([*period.members("balance"), *period.members("fresh")]).items():
        if count > 1:
            period.compare(findings, f"balances of {member}", 1, count)
