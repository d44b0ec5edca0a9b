"""Holds a period's entries, summed by account and kind, against what the contract was told and what it paid."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from ledger.auditing.register.period import RegisterPeriod, Subtotal
from ledger.figures import money
from ledger.findings import Findings
from ledger.model.kinds import HOLDING, KINDS, MOVING, Figure, Kind, Price
from ledger.model.records import ONE, Payout, Settled
from ledger.model.values import share_of

_Comparison = tuple[str, int, int]
"""What is compared, the figure on the chain, and that in the register."""
_IN_MONEY = (
    "entrants' capital",
    "premiums",
    "premiums taken back",
    "withdrawals",
    "money moved",
    "money of heirs",
    "money of leavers",
)


@dataclass(slots=True)
class _Flows:
    """What the entries of one account add up to, in the contract's terms."""

    amounts: defaultdict[Figure, int] = field(default_factory=lambda: defaultdict(int))
    entrants: int = 0
    moved_members: int = 0
    units_in: int = 0
    units_out: int = 0
    """These two are those of the opening."""
    units_gained_later: int = 0
    """What the settlement adds to the units, which is mostly negative."""

    def add(self, kind: Kind, total: Subtotal) -> None:
        """Count in the entries of a kind."""
        if kind.figure is Figure.MOVED:
            self.moved_members += kind.direction * total.entries
            self.amounts[Figure.MOVED] += kind.direction * total.amount
        elif kind.figure is Figure.SPLIT:
            self.amounts[Figure.MOVED] += kind.direction * total.amount
        elif kind.figure:
            self.amounts[kind.figure] += total.amount

        if kind.price is Price.ERASURE:  # The contract knows nothing of erasures.
            return
        if kind.adds_member:
            self.entrants += total.entries
        if not kind.at_opening:
            self.units_gained_later += kind.direction * total.units
        elif kind.direction > 0:
            self.units_in += total.units
        elif kind.direction < 0:
            self.units_out += total.units


def check_sums(period: RegisterPeriod, findings: Findings) -> None:
    """Check that each account's entries add up to the contract's figures. Erased entries count with their totals."""
    flows = defaultdict[int, _Flows](_Flows)
    for (account, kind), total in period.sums.items():
        flows[account].add(KINDS[kind], total)
        if account not in period.rows and not KINDS[kind].needs_no_account:
            period.compare(findings, f"{kind} entries", "none, as the account is not open", total.entries, account)
    for line in period.lines("reinstatement"):
        if line.before.state == HOLDING:  # Their spouse had held on, so the holding is no new one.
            flows[line.account].entrants -= 1
    for account, row in period.rows.items():
        comparisons = list(_at_opening(period, row, flows[account]))
        if period.settlement:
            comparisons += _at_settlement(period, row, flows[account])
        for what, on_chain, in_register in comparisons:
            if on_chain != in_register:
                show = money if what in _IN_MONEY else str
                period.compare(findings, what, show(on_chain), show(in_register), account)
    _check_splits(period, findings)
    if period.books.terms.dividend:
        _check_dividends_moved(period, findings)
    if period.is_corridor:
        _check_pensions_moved(period, findings)


def _at_opening(period: RegisterPeriod, row: Settled, flows: _Flows) -> Iterator[_Comparison]:
    """Yield the figures of the opening. A mover's amount is capital, but pension if they come from the fund."""
    moves = row.moves
    yield "entrants", moves.entrants, flows.entrants
    yield "entrants' capital", moves.paid_in, flows.amounts[Figure.PAID_IN]
    yield "premiums", moves.premiums, flows.amounts[Figure.PREMIUMS]
    yield "premiums taken back", moves.premiums_back, flows.amounts[Figure.PREMIUMS_BACK]
    yield "withdrawals", moves.paid_out, flows.amounts[Figure.PAID_OUT]
    yield "members moved", moves.moved_members, flows.moved_members
    if row.basis.payout == Payout.FUND:
        yield "money moved", moves.moved_capital + moves.moved_pension, flows.amounts[Figure.MOVED]
    else:
        yield "money moved", moves.moved_capital, flows.amounts[Figure.MOVED]
        if not period.books.terms.dividend:
            yield "pension moved", moves.moved_pension, 0
    yield "units bought", moves.units_in, flows.units_in
    yield "units given up", moves.units_out, flows.units_out


def _at_settlement(period: RegisterPeriod, row: Settled, flows: _Flows) -> Iterator[_Comparison]:
    """Yield the figures of the settlement, at which the contract counts each way to end on its own."""
    account = row.account
    endings = row.endings
    sharing = row.sharing
    deaths = period.sums.of(account, "death")
    exits = period.sums.of(account, "exit")
    to_spouses = period.sums.of(account, "to_spouse")
    surrenders = period.sums.of(account, "surrender")
    past_last_age = row.opening.alive - endings.deaths if row.basis.q == ONE else 0

    yield "deaths", endings.deaths, deaths.entries
    yield "exits", past_last_age, exits.entries
    yield "deaths of spouses", endings.spouse_deaths, period.sums.of(account, "spouse_death").entries
    yield "holdings ended", endings.ended, deaths.entries + exits.entries - to_spouses.entries
    yield "units of the dead", endings.ended_units, deaths.units + exits.units
    yield "units left to spouses", endings.spouse_units, to_spouses.units
    yield "units of the bereaved", endings.member_units, period.sums.of(account, "to_member").units
    yield "units kept", sharing.spouse_kept + sharing.member_kept, period.sums.of(account, "kept").units
    yield "surrenders", endings.surrenders, surrenders.entries
    yield "closing units", row.closing.units, row.opening.units + flows.units_gained_later
    if endings.ended_units:  # Otherwise there is at most dust, which belongs to nobody.
        yield "money of heirs", sharing.bequests + sharing.death_benefits, flows.amounts[Figure.TO_HEIRS]
    if surrenders.units:
        yield "money of leavers", sharing.surrendered, flows.amounts[Figure.SURRENDERED]


def _check_splits(period: RegisterPeriod, findings: Findings) -> None:
    """Check that what one member gives by a split, another gets. Where some are erased, only the totals can agree."""
    given = Counter((line.amount, line.date) for line in period.lines("split_out"))
    got = Counter((line.amount, line.date) for line in period.lines("split_in"))
    erased = [total for total in period.erased if KINDS[total.kind].figure is Figure.SPLIT]
    if not erased:
        for amount, date in sorted((given - got) | (got - given)):
            what = f"members who get a split of {money(amount)}"
            period.compare(findings, what, given[amount, date], got[amount, date])
        return
    amounts = Counter[str]()
    for (_, kind), total in period.sums.items():
        amounts[kind] += total.amount
    period.compare(findings, "money got by splits", money(amounts["split_out"]), money(amounts["split_in"]))


def _check_pensions_moved(period: RegisterPeriod, findings: Findings) -> None:
    """Check how much of the money that moved in the corridor was told as pension.

    A sum told as pension is worth many times the same sum told as capital. What the erased brought can be either.
    """
    readable = Counter[int]()
    pensions_arrived = Counter[int]()
    for line in period.lines("arrive"):
        readable[line.account] += line.amount
        if period.comes_from_fund(line.before):
            pensions_arrived[line.account] += line.amount
    for account, row in period.rows.items():
        was_in_fund = period.balance_before(account).payout == Payout.FUND
        pensions_left = period.sums.of(account, "leave").amount if was_in_fund else 0
        brought_by_erased = period.sums.of(account, "arrive").amount - readable[account]
        lowest = pensions_arrived[account] - pensions_left
        highest = lowest + brought_by_erased
        if not lowest <= row.moves.moved_pension <= highest:
            found = f"{money(lowest)} to {money(highest)}" if highest > lowest else money(lowest)
            period.compare(findings, "pension moved in the fund", money(row.moves.moved_pension), found, account)


def _check_dividends_moved(period: RegisterPeriod, findings: Findings) -> None:
    """Check that a fixed dividend moves with the units that held it. Of the erased, only the total is known."""

    def dividend(account: int, units: int) -> int:
        before = period.balance_before(account)
        return share_of(before.pension, units, before.units)

    leaving = Counter({account: dividend(account, period.sums.of(account, "leave").units) for account in period.rows})
    arriving = Counter[int]()
    movers = Counter[int]()
    for line in period.lines("arrive"):
        if line.before.state == MOVING:
            arriving[line.account] += dividend(line.before.account, line.before.last_units)
            movers[line.account] += 1
    of_erased = leaving.total() - arriving.total()
    split_off = _most_dividend_split_off(period, arriving)

    for account, row in period.rows.items():
        arrivals = period.sums.of(account, "arrive").entries
        expected = arriving[account] - leaving[account]
        rounding = 2 * arrivals
        lowest = expected - rounding
        highest = expected + rounding
        if arrivals > movers[account]:
            highest += of_erased
        lowest -= split_off[account]
        if period.sums.of(account, "split_in").entries:
            highest += split_off.total()
        if not lowest <= row.moves.moved_pension <= highest:
            found = f"{money(lowest)} to {money(highest)}"
            period.compare(findings, "dividend moved", money(row.moves.moved_pension), found, account)


def _most_dividend_split_off(period: RegisterPeriod, arriving: Counter[int]) -> Counter[int]:
    """Return the most dividend that splits can take from each account: their units' share, and what movers brought."""
    most = Counter[int]()
    for account in period.rows:
        splits = period.sums.of(account, "split_out")
        if splits.entries:
            before = period.balance_before(account)
            most[account] = share_of(before.pension, splits.units, before.units) + arriving[account] + splits.entries
    return most
