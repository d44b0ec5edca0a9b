"""The operator's side of the ledger contract: packs and pages each period, sends it, and checks the answer."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, zip_longest
from typing import Any, Self

from ledger.chains.build import named_build
from ledger.chains.outbox import Outbox
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.formats.codec import packing
from ledger.formats.codec.logs import Reader, Recorded
from ledger.hashing import from_hex, keccak, to_hex, words
from ledger.model.periods import Period
from ledger.model.records import Books, Opened, Payout, Settled, Terms

BUILD = "Ledger-2"
PAGE = 192
"""The most accounts on one page."""
WORDS = 640
"""The most words on one page."""
_ROOTS, _FINAL_BALANCES, _PLAIN_SLOTS = 0, 1, 80
_NEW = [0, 0]


class Ledger:
    """A ledger contract that this operator has created. Get one from `create` or from `resume`."""

    def __init__(self, outbox: Outbox, page: int = PAGE) -> None:
        self.outbox = outbox
        self.build = named_build(BUILD)
        self.address = ""
        self._page = page
        self._reader = Reader(self.build)
        self._balances: dict[int, list[int]] = {}

    @classmethod
    def create(cls, outbox: Outbox, terms: Terms, page: int = PAGE) -> Self:
        """Put a new ledger on the chain."""
        ledger = cls(outbox, page)
        data = ledger.build.deployment(terms)
        receipt = ledger._send("deploy", terms.first_period, data)
        ledger._reader.take(data, receipt)
        ledger.address = str(receipt.contract)
        return ledger

    @classmethod
    def resume(cls, outbox: Outbox, saved: Mapping[str, Any]) -> Self:
        """Go on from what `save` returned, with an outbox that goes on from the same moment."""
        ledger = cls(outbox)
        ledger.address, reader = saved["address"], ledger._reader
        reader.terms, reader.head = Terms(*saved["terms"]), from_hex(saved["head"])
        reader.period = Period.from_serial(saved["period"], reader.terms.periods_per_year)
        reader.spent = [(from_hex(transaction), gas) for transaction, gas in saved["spent"]]
        ledger._balances = {account: balance for account, *balance in saved["balances"]}
        return ledger

    def save(self) -> dict[str, Any]:
        """Where the ledger stands between two steps, as plain JSON data."""
        return {
            "address": self.address,
            "terms": list(self.terms),
            "head": to_hex(self.head),
            "period": self.period.serial,
            "spent": [[to_hex(transaction), gas] for transaction, gas in self._reader.spent],
            "balances": [[account, *balance] for account, balance in self._balances.items()],
        }

    def slots(self) -> list[int]:
        """The storage slots that the contract may have written, for a checkpoint."""
        slots = [*range(_PLAIN_SLOTS)]
        slots += [_slot(_ROOTS, year) for year in range(self.terms.start_year, self.period.year + 1)]
        if self._reader.final_head:
            slots += [_slot(_FINAL_BALANCES, account) + word for account in self._balances for word in (0, 1)]
        return slots

    @property
    def terms(self) -> Terms:
        """The terms that hold now."""
        return self._reader.terms

    @property
    def period(self) -> Period:
        """The period to settle next."""
        return self._reader.period

    @property
    def head(self) -> bytes:
        """The running hash, as the last settlement or the close left it."""
        return self._reader.final_head or self._reader.head

    def open(self, terms: Terms, rows: Sequence[Opened]) -> None:
        """Put a period's moves and basis on the chain, and before them its terms if these have changed."""
        if terms != self.terms:
            self._call("amend", self.build.calldata("amend", terms))
        told = [packing.on_page(row) for row in rows]
        self._paged("open_period", [*map(len, told)], lambda page: [_joined(told[page])])

    def settle(self, books: Books, root: bytes) -> Recorded:
        """Have the contract work out the open period. Raises `CheckError` unless it arrives at the same books."""
        told = [packing.on_page(row) for row in books.accounts]
        balances = [self._balances.get(row.account, _NEW) for row in books.accounts]
        outcome = packing.outcome_words(books.outcome)
        common = (outcome[:-3], *outcome[-3:]), root, totals(books)
        recorded = self._paged(
            "settle_period", [*map(len, told)], lambda page: [*common, _joined(told[page]), balances[page]]
        )
        if recorded is None or recorded.books != books:
            raise CheckError(f"in {books.period} {_difference(books, recorded)}")
        self._balances = {row.account: packing.BALANCE.pack(row.closing) for row in books.accounts if row.closing.alive}
        return recorded

    def close(self, seal: bytes) -> bytes:
        """End the ledger for good, and return its head, which also vouches for `seal`. An open period is dropped."""
        closings = list(self._balances.items())
        self._paged("close", [1] * len(closings), lambda page: [seal, closings[page]])
        return self.head

    def read(self, function: str, *arguments: object) -> Any:
        """What one of the contract's read functions answers now."""
        data = self.build.calldata(function, *arguments)
        return self.build.result(function, self.outbox.sender.chain.call(self.address, data))

    def _paged(self, function: str, sizes: Sequence[int], arguments: Callable[[slice], list[Any]]) -> Recorded | None:
        """Send accounts with these numbers of words in pages, each as large as the contract and the chain allow."""
        start = 0
        while True:
            fitting = sum(total <= WORDS for total in accumulate(sizes[start : start + self._page]))
            ends = [start + (fitting >> halvings) for halvings in range(max(fitting.bit_length(), 1))]
            calls: list[bytes] = []

            def call(end: int, start: int = start, calls: list[bytes] = calls) -> bytes:
                last = end == len(sizes)
                calls.append(self.build.calldata(function, self.period.serial, last, *arguments(slice(start, end))))
                return calls[-1]

            chosen = self.outbox.choose(self.address, map(call, ends))
            recorded, start = self._call(function, calls[chosen]), ends[chosen]
            if start == len(sizes):
                return recorded

    def _call(self, function: str, data: bytes) -> Recorded | None:
        return self._reader.take(data, self._send(function, self.period, data))

    def _send(self, call: str, period: Period, data: bytes) -> Receipt:
        return self.outbox.send(call, self.address or None, data, year=period.year, period=period.number)


def totals(books: Books) -> packing.Totals:
    """The sums that the contract is told in advance."""
    fund = [row for row in books.accounts if row.basis.payout == Payout.FUND]
    others = [row for row in books.accounts if row.basis.payout != Payout.FUND]
    shared = packing.Totals(sum(row.sharing.estate for row in others), sum(row.sharing.weight for row in others))
    if (adjustment := books.adjustment) is None:
        return shared
    return shared._replace(
        fund_estates=sum(row.sharing.estate for row in fund),
        fund_weights=sum(row.sharing.weight for row in fund),
        fund=adjustment.fund - adjustment.reserve_released - adjustment.safety_released,
        liabilities=adjustment.liabilities,
        fund_accounts=sum(row.opening.alive > 0 for row in fund),
        savers_capital=adjustment.savers_capital,
        safety=sum(row.moves.premiums - row.opening.contributions for row in books.accounts),
    )


def _joined(lists: Sequence[Sequence[int]]) -> list[int]:
    return [word for words in lists for word in words]


def _slot(mapping: int, key: int) -> int:
    return int.from_bytes(keccak(words([mapping, key])))


def _difference(ours: Books, recorded: Recorded | None) -> str:
    """The first record in which the books and the contract differ, in words."""
    if recorded is None:
        return "the contract did not settle"

    def records(books: Books) -> list[tuple[str, object]]:
        whole = [("", record) for record in (books.period, books.terms, books.outcome, books.adjustment)]
        rows: Sequence[Settled] = books.accounts
        return [*whole, *((f" for account {r.account}", part) for r in rows for part in r), ("", books.reserves)]

    pairs = zip_longest(records(ours), records(recorded.books), fillvalue=("", None))
    (place, our), (_, their) = next(pair for pair in pairs if pair[0] != pair[1])
    return f"the books have {our}{place}, but the contract has {their}"
