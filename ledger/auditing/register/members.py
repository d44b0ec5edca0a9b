"""Checks that each member's entries follow from one another, and end where a statement needs them to."""

import datetime
from collections import Counter
from collections.abc import Collection, Mapping

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.model.entries import date_text
from ledger.model.kinds import AT_REST, BEREAVED, DYING, GONE, KINDS, MOVING, Figure, Price
from ledger.model.periods import Period, cohort_of
from ledger.model.records import ONE

_NetMoves = Counter[tuple[int | None, str]]
"""By year of birth and by what is counted."""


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
    _check_dates(period, findings)


def _check_dates(period: RegisterPeriod, findings: Findings) -> None:
    """Check that no fact is booked before it happens, and that what an erasure leaves has no date."""
    following = period.books.period.after()
    for name, (batch, _) in period.stored.batches.items():
        if not batch.dates:
            continue
        may_have_date = KINDS[name].numbered and KINDS[name].price is not Price.ERASURE
        expected = f"a day up to the opening of {following}" if may_have_date else "none"
        for line in period.lines(name):
            if line.date and not (may_have_date and _is_day_up_to(line.date, following)):
                what = f"date of the {name} of {line.member}"
                period.compare(findings, what, expected, date_text(line.date), line.account)


def _is_day_up_to(date: int, opening: Period) -> bool:
    """Return whether a date is in the calendar, and not after an opening. A month or a year stands for its start."""
    year, month_and_day = divmod(date, 10_000)
    month, day = divmod(month_and_day, 100)
    try:
        first_day = datetime.date(opening.year, (opening.number - 1) * 12 // opening.per_year + 1, 1)
        return datetime.date(year, month or 1, day or 1) <= first_day
    except (ValueError, OverflowError):
        return False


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
    """Check that nobody moves to another year of birth unamended, and that whoever is left of a couple moves out.

    A member who was put among the very old would inherit too much, though at a fair price. This counts by year of
    birth, and so takes in the erased. The inputs' check of the destinations goes by member.
    """
    if period.manifest is None:
        return
    birth_years = {place: cohort.birth_year for place, cohort in enumerate(period.manifest.cohorts)}
    amended = set(period.members("amendment"))
    years = _unexplained_years(period, birth_years, _net_moves(period, birth_years, amended))
    if years:
        found = f"some between those born in {', '.join(map(str, years))}"
        period.compare(findings, "moves", "none to another year of birth", found)
    for member in sorted(period.widowed.keys() - period.members("leave") - amended):
        period.compare(findings, f"move of {member}", "one out of the couples' account", "none")
    for line in period.lines("reinstatement"):
        if line.before.state == GONE:
            born_in = birth_years.get(cohort_of(line.before.account))
            what = f"year of birth in the reinstatement of {line.member}"
            period.compare(findings, what, born_in, birth_years.get(cohort_of(line.account)), line.account)


def _unexplained_years(period: RegisterPeriod, birth_years: Mapping[int, int], net: _NetMoves) -> list[int | None]:
    """Return the years of birth that gained or lost by moves. An erased amendment lets one member leave their year."""
    erased_amendments = Counter[int | None]()
    for total in period.erased:
        if total.kind == "amendment":
            erased_amendments[birth_years.get(cohort_of(total.account))] += total.entries
    if erased_amendments:
        return [year for (year, what), figure in net.items() if what == "members" and -figure > erased_amendments[year]]
    return list(dict.fromkeys(year for (year, _), figure in net.items() if figure))


def _net_moves(period: RegisterPeriod, birth_years: Mapping[int, int], amended: Collection[str]) -> _NetMoves:
    """Return the members, money and pension that each year of birth gained by moves."""
    net = _NetMoves()

    def count(account: int, **figures: int) -> None:
        for what, figure in figures.items():
            net[birth_years.get(cohort_of(account)), what] += figure

    for (account, name), total in period.sums.items():
        kind = KINDS[name]
        if kind.figure is Figure.MOVED:
            count(account, members=kind.direction * total.entries, money=kind.direction * total.amount)
    if period.is_corridor:
        for account, row in period.rows.items():
            count(account, pension=row.moves.moved_pension)
    if period.widowed or amended:
        # A spouse has a year of birth of their own, and an amendment may give another. So these moves are taken out.
        for line in period.lines("arrive"):
            if period.widowed.get(line.member) == "to_spouse" or line.member in amended:
                pension = line.amount if period.comes_from_fund(line.before) else 0
                count(line.account, members=-1, money=-line.amount, pension=-pension)
                count(line.before.account, members=1, money=line.amount, pension=pension)
    return net


def check_balances(period: RegisterPeriod, findings: Findings) -> None:
    """Check that each member has one balance, in the last period and in every period of an operated pool.

    Where a member was erased in the period, their fresh entry stands for the balance.
    """
    is_operated = period.manifest is not None and period.manifest.operated
    if is_operated and period.format.binds_opening:
        _check_marks(period, findings)
    if period.settlement is None:
        return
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


def _check_marks(period: RegisterPeriod, findings: Findings) -> None:
    """Check that an operated pool's opening has one mark of everyone who has entries, also of those who have left."""
    marks = Counter(period.members("mark"))
    erased_since = set(period.members("fresh"))
    for member in period.held:
        if marks[member] != 1 and member not in erased_since:
            period.compare(findings, f"marks of {member}", 1, marks[member])
