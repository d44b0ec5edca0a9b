"""Holds a period's entries, summed by account and kind, against what the contract was told and what it paid."""

from collections import Counter
from collections.abc import Iterator

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.model.holdings import MOVING
from ledger.model.records import ONE, Payout, Settled

_Comparison = tuple[str, int, int]
_IN_MONEY = ("entrants' capital", "premiums", "money moved", "money of heirs", "money of leavers")


def check_sums(period: RegisterPeriod, findings: Findings) -> None:
    """Erased entries count with their totals."""
    for (account, kind), total in period.sums.items():
        if account not in period.rows and kind != "fresh":
            period.compare(findings, f"{kind} entries", "none, as the account is not open", total.entries, account)
    for account, row in period.rows.items():
        for what, on_chain, in_register in (*_opening(period, row), *_endings(period, row)):
            if on_chain != in_register:
                show = money if what in _IN_MONEY else str
                period.compare(findings, what, show(on_chain), show(in_register), account)
    if period.recorded.books.terms.dividend:
        _check_dividends(period, findings)
    if period.recorded.books.adjustment:
        _check_pensions(period, findings)


def _opening(period: RegisterPeriod, row: Settled) -> Iterator[_Comparison]:
    """A mover's amount is capital, but pension if they come from the corridor's fund."""
    kinds = ("leave", "void", "arrive", "entry", "premium")
    leave, void, arrive, entry, premium = (period.sums.of(row.account, kind) for kind in kinds)
    moves = row.moves
    yield "entrants", moves.entrants, entry.entries
    yield "entrants' capital", moves.paid_in, entry.amount
    yield "premiums", moves.premiums, premium.amount
    yield "members moved", moves.moved_members, arrive.entries - leave.entries
    if row.basis.payout == Payout.FUND:
        yield "money moved", moves.moved_capital + moves.moved_pension, arrive.amount - leave.amount
    else:
        yield "money moved", moves.moved_capital, arrive.amount - leave.amount
        if not period.recorded.books.terms.dividend:
            yield "pension moved", moves.moved_pension, 0
    yield "units bought", moves.units_in, arrive.units + entry.units + premium.units
    yield "units given up", moves.units_out, leave.units + void.units


def _endings(period: RegisterPeriod, row: Settled) -> Iterator[_Comparison]:
    kinds = ("death", "exit", "spouse_death", "to_spouse", "to_member", "kept", "surrender")
    death, exit_, spouse_death, to_spouse, to_member, kept, surrender = (period.sums.of(row.account, k) for k in kinds)
    endings, sharing = row.endings, row.sharing
    yield "deaths", endings.deaths, death.entries
    yield "exits", (row.opening.alive - endings.deaths) * (row.basis.q == ONE), exit_.entries
    yield "deaths of spouses", endings.spouse_deaths, spouse_death.entries
    yield "holdings ended", endings.ended, death.entries + exit_.entries - to_spouse.entries
    yield "units of the dead", endings.ended_units, death.units + exit_.units
    yield "units left to spouses", endings.spouse_units, to_spouse.units
    yield "units of the bereaved", endings.member_units, to_member.units
    yield "units kept", sharing.spouse_kept + sharing.member_kept, kept.units
    yield "surrenders", endings.surrenders, surrender.entries
    given_up = death.units + exit_.units + to_spouse.units + to_member.units + surrender.units
    yield "closing units", row.closing.units, row.opening.units - given_up + kept.units
    if endings.ended_units:  # Otherwise there is at most dust, which belongs to nobody.
        yield "money of heirs", sharing.bequests + sharing.death_benefits, death.amount + exit_.amount
    if surrender.units:
        yield "money of leavers", sharing.surrendered, surrender.amount


def _check_pensions(period: RegisterPeriod, findings: Findings) -> None:
    """In the fund, a sum that is told as pension is worth many times the same sum told as capital."""
    seen, pensions = Counter[int](), Counter[int]()
    for line in period.lines("arrive"):
        seen[line.account] += line.amount
        pensions[line.account] += line.amount * period.comes_from_fund(line.before)
    for account, row in period.rows.items():
        leaving = period.sums.of(account, "leave").amount * (period.balance_before(account).payout == Payout.FUND)
        lowest = pensions[account] - leaving
        highest = lowest + period.sums.of(account, "arrive").amount - seen[account]
        if not lowest <= row.moves.moved_pension <= highest:
            found = money(lowest) + f" to {money(highest)}" * (highest > lowest)
            period.compare(findings, "pension moved in the fund", money(row.moves.moved_pension), found, account)


def _check_dividends(period: RegisterPeriod, findings: Findings) -> None:
    """A fixed dividend moves with the units that held it. Where the erased arrived, only their total is known."""

    def dividend(account: int, units: int) -> int:
        before = period.balance_before(account)
        return before.pension * units // before.units if before.units else 0

    leaving = Counter({account: dividend(account, period.sums.of(account, "leave").units) for account in period.rows})
    coming, movers = Counter[int](), Counter[int]()
    for line in period.lines("arrive"):
        state, source, _, _, units, _ = line.before
        if state == MOVING:
            coming[line.account] += dividend(source, units)
            movers[line.account] += 1
    unseen = leaving.total() - coming.total()
    for account, row in period.rows.items():
        arrivals = period.sums.of(account, "arrive").entries
        lowest = coming[account] - leaving[account] - 2 * arrivals
        highest = lowest + 4 * arrivals + unseen * (arrivals > movers[account])
        if not lowest <= row.moves.moved_pension <= highest:
            found = f"{money(lowest)} to {money(highest)}"
            period.compare(findings, "dividend moved", money(row.moves.moved_pension), found, account)
