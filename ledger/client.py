"""The operator's side of the ledger contract: packs and pages each period, sends it, and checks the answer."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, chain, zip_longest
from typing import Any, Self

from ledger.chains.build import Build, named_build
from ledger.chains.outbox import Outbox
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.formats.codec import packing
from ledger.formats.codec.head import balances_hash, succession_seal
from ledger.formats.codec.logs import Reader, Recorded
from ledger.formats.descriptions import NEWEST, Description
from ledger.hashing import from_hex, keccak, to_hex, words
from ledger.model.periods import Period
from ledger.model.records import Balance, Books, Opened, Terms

BUILD = NEWEST.build
"""The build of a new ledger."""
PAGE = NEWEST.accounts_a_page
"""The most accounts on one page of a new ledger."""

# The storage slots of the contract's two mappings.
_ROOTS_SLOT = 0
_FINAL_BALANCES_SLOT = 1

_PageArguments = Callable[[slice], list[Any]]
"""Gives the arguments of a call that are particular to a page, from the places of its accounts."""


class Ledger:
    """A ledger contract that this operator has created. Get one from `create` or from `resume`."""

    def __init__(self, outbox: Outbox, format: Description, page: int | None = None) -> None:
        self.outbox = outbox
        self._page = page or format.accounts_a_page
        self._reader = Reader(named_build(format.build), format)
        self._balances: dict[int, list[int]] = {}
        """The packed closing balance of each account that has members. The contract keeps only a hash of them."""

    @classmethod
    def create(cls, outbox: Outbox, terms: Terms, page: int | None = None, format: Description = NEWEST) -> Self:
        """Put a new ledger on the chain. `page` is the most accounts in one call, if less than the format allows."""
        ledger = cls(outbox, format, page)
        data = ledger.build.deployment(*format.creation(terms))
        receipt = ledger._send("deploy", terms.first_period, data)
        ledger._reader.take(data, receipt)
        return ledger

    @classmethod
    def resume(cls, outbox: Outbox, saved: Mapping[str, Any], format: Description = NEWEST) -> Self:
        """Go on from what `save` returned, with an outbox that goes on from the same moment."""
        ledger = cls(outbox, format)
        ledger._balances = {account: balance for account, *balance in saved["balances"]}
        reader = ledger._reader
        reader.address = saved["address"]
        reader.terms = Terms(*saved["terms"])
        reader.head = from_hex(saved["head"])
        reader.period = Period.from_serial(saved["period"], reader.terms.periods_per_year)
        reader.spent = [(from_hex(transaction), gas) for transaction, gas in saved["spent"]]
        return ledger

    def save(self) -> dict[str, Any]:
        """Return where the ledger stands between two steps, as plain JSON data."""
        return {
            "address": self.address,
            "terms": list(self.format.terms_fields(self.terms)),
            "head": to_hex(self.head),
            "period": self.period.serial,
            "spent": [[to_hex(transaction), gas] for transaction, gas in self._reader.spent],
            "balances": [[account, *balance] for account, balance in self._balances.items()],
        }

    def slots(self) -> list[int]:
        """Return the storage slots that the contract may have written, for a checkpoint."""
        slots = list(range(self.format.plain_slots))
        for year in range(self.terms.start_year, self.period.year + 1):
            slots.append(_slot_in_mapping(_ROOTS_SLOT, year))
        if self._reader.final_head:
            for account, balance in self._balances.items():
                first = _slot_in_mapping(_FINAL_BALANCES_SLOT, account)
                slots += range(first, first + len(balance))
        return slots

    @property
    def format(self) -> Description:
        """That of the present contract."""
        return self._reader.format

    @property
    def build(self) -> Build:
        """That of the present contract."""
        return self._reader.build

    @property
    def address(self) -> str:
        """That of the present contract."""
        return self._reader.address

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
        """The running hash, as it is now."""
        return self._reader.final_head or self._reader.head

    def open(self, terms: Terms, rows: Sequence[Opened], root: bytes | None = None) -> None:
        """Put a period's moves and basis on the chain, and before them its terms if these have changed.

        `root` is the register's root of the opening. A format takes it exactly if its head binds the opening.
        """
        if (root is not None) != self.format.binds_opening:
            raise ValueError(f"format {self.format.number} takes {'the' if root is None else 'no'} root of an opening")
        roots = [] if root is None else [root]
        if terms != self.terms:
            self._call("amend", self.build.calldata("amend", self.format.terms_fields(terms)))
        accounts = [packing.on_page(row, self.format) for row in rows]
        sizes = list(map(len, accounts))
        self._call_in_pages("open_period", sizes, lambda page: [*roots, _joined(accounts[page])])

    def hand_over(self, operator: str) -> None:
        """Hand the ledger to the key with this address, while a period is open. Only that key can sign afterwards."""
        self._call("hand_over", self.build.calldata("hand_over", self.period.serial, operator))

    def upgrade(self, format: Description) -> bytes:
        """Create a contract of a later format, and close the open one in its favour. Return the seal of that close.

        The period that was open must then be opened again, with the same terms and rows.
        """
        build = named_build(format.build)
        data = build.deployment(*format.creation(self.terms, self.address, balances_hash(self._balances.items())))
        receipt = self.outbox.send("deploy", None, data, year=self.period.year, period=self.period.number)
        self._reader.take_successor(build, format, receipt)
        seal = succession_seal(str(receipt.contract))
        self.close(seal)
        return seal

    def settle(self, books: Books, root: bytes) -> Recorded:
        """Have the contract work out the open period. Raises `CheckError` unless it arrives at the same books."""
        format = self.format
        accounts = [packing.on_page(row, format) for row in books.accounts]
        no_balance = format.balance_words.pack(Balance[int]())
        balances = [self._balances.get(row.account, no_balance) for row in books.accounts]
        outcome = packing.outcome_fields(books.outcome, format)
        totals = packing.totals(books)[: format.lengths.totals]

        def arguments(page: slice) -> list[Any]:
            return [outcome, root, totals, _joined(accounts[page]), balances[page]]

        recorded = self._call_in_pages("settle_period", list(map(len, accounts)), arguments)
        if recorded is None:
            raise CheckError(f"in {books.period} the contract did not settle")
        if recorded.books != books:
            raise CheckError(f"in {books.period} {_first_difference(books, recorded.books)}")
        self._balances = {
            row.account: format.balance_words.pack(row.closing) for row in books.accounts if row.closing.alive
        }
        return recorded

    def close(self, seal: bytes) -> bytes:
        """End the ledger for good, and return its head, which also vouches for `seal`. An open period is dropped."""
        closings = list(self._balances.items())
        sizes = [1] * len(closings)
        self._call_in_pages("close", sizes, lambda page: [seal, closings[page]])
        return self.head

    def read(self, function: str, *arguments: object) -> Any:
        """Return what one of the contract's read functions answers now."""
        sender = self.outbox.sender
        answer = sender.chain.call(self.address, self.build.calldata(function, *arguments))
        return self.build.result(function, answer)

    def _call_in_pages(self, function: str, sizes: Sequence[int], arguments: _PageArguments) -> Recorded | None:
        """Send accounts with these numbers of words in pages, each as large as the contract and the chain allow."""
        start = 0
        while True:
            end, data = self._next_page(function, sizes, start, arguments)
            recorded = self._call(function, data)
            if end == len(sizes):
                return recorded
            start = end

    def _next_page(
        self, function: str, sizes: Sequence[int], start: int, arguments: _PageArguments
    ) -> tuple[int, bytes]:
        """Return the end and the call of the page from `start`. It is halved until the chain takes it."""
        words_so_far = accumulate(sizes[start : start + self._page])
        fitting = sum(total <= self.format.words_a_page for total in words_so_far)
        ends = [start + (fitting >> halvings) for halvings in range(max(fitting.bit_length(), 1))]
        offered = []

        def calls() -> Iterator[bytes]:
            """Encode a page only when the one before it was too large."""
            for end in ends:
                is_last = end == len(sizes)
                data = self.build.calldata(function, self.period.serial, is_last, *arguments(slice(start, end)))
                offered.append(data)
                yield data

        chosen = self.outbox.choose(self.address, calls())
        return ends[chosen], offered[chosen]

    def _call(self, function: str, data: bytes) -> Recorded | None:
        """Send a call and read its logs. Return the period if it settled one."""
        receipt = self._send(function, self.period, data)
        return self._reader.take(data, receipt)

    def _send(self, call: str, period: Period, data: bytes) -> Receipt:
        return self.outbox.send(call, self.address or None, data, year=period.year, period=period.number)


def _joined(accounts: Sequence[Sequence[int]]) -> list[int]:
    """Return the words of some accounts as one page."""
    return list(chain.from_iterable(accounts))


def _slot_in_mapping(mapping_slot: int, key: int) -> int:
    """Return the storage slot at which a mapping keeps the value of a key."""
    return int.from_bytes(keccak(words([mapping_slot, key])))


def _first_difference(ours: Books, theirs: Books) -> str:
    """Return in words the first record in which our books and the contract's differ."""
    pairs = zip_longest(_records(ours), _records(theirs), fillvalue=("", None))
    (place, our_record), (_, their_record) = next((our, their) for our, their in pairs if our != their)
    return f"the books have {our_record}{place}, but the contract has {their_record}"


def _records(books: Books) -> Iterator[tuple[str, object]]:
    """Yield each record of the books, after the words that say where it stands."""
    for record in (books.period, books.terms, books.outcome, books.adjustment):
        yield "", record
    for row in books.accounts:
        for part in row:
            yield f" for account {row.account}", part
    yield "", books.reserves
