"""Reads a pool's books back from the calls that its contract took and from the logs that it wrote."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ledger.chains.build import Build
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.formats.codec import packing
from ledger.formats.codec.head import first_head
from ledger.hashing import ZERO_HASH
from ledger.model.periods import Period
from ledger.model.records import Adjustment, Books, Opened, Outcome, Reserves, Settled, Terms


class Recorded(NamedTuple):
    """A settled period as the chain has it."""

    books: Books
    root: bytes
    digest: bytes
    head: bytes
    gas: int
    transactions: tuple[bytes, ...]
    """The hashes of all since the last settlement, but for the one that created the ledger."""


class Reader:
    """Takes a ledger's successful transactions in order, beginning with the one that created it."""

    def __init__(self, build: Build) -> None:
        self.first_terms = self.terms = Terms()
        self.period = self.terms.first_period
        """The one to settle next."""
        self.head = ZERO_HASH
        """As the last settlement left it."""
        self.opened: tuple[Opened, ...] | None = None
        """What the contract was told at the opening, while a period is open."""
        self.seal: bytes | None = None
        self.final_head: bytes | None = None
        self.spent: list[tuple[bytes, int]] = []
        """The hash and the gas of each transaction since the last settlement."""
        self._build = build
        self._opening: list[int] = []
        self._rows: list[Settled] = []

    def take(self, calldata: bytes, receipt: Receipt) -> Recorded | None:
        """Read a transaction, and return the period if it settled one. Raises `CheckError` if it is oddly encoded."""
        logged = dict(self._build.events(receipt.logs))
        if "Agreed" in logged:
            self.terms = Terms(*logged["Agreed"]["terms"])
        if receipt.contract is not None:
            self.first_terms, self.period, self.head = self.terms, self.terms.first_period, first_head(self.terms)
            return None
        self.spent.append((receipt.transaction, receipt.gas))
        try:
            function, arguments = self._build.arguments(calldata)
        except ValueError as error:
            raise CheckError(f"the transaction is not in the form that this release sends: {error}") from None

        if function == "open_period":
            self._opening += arguments["page"]
        elif function == "settle_period":
            self._rows += _rows(arguments["page"], arguments["balances"], logged["Computed"]["results"])
        if "Opened" in logged:
            self.opened, self._opening = tuple(map(packing.read_opened, packing.accounts_of(self._opening))), []
        if "Closed" in logged:
            self.opened, self.seal, self.final_head = None, logged["Closed"]["seal"], logged["Closed"]["head"]
        return self._settle(arguments["outcome"], logged) if "Settled" in logged else None

    def _settle(self, told: Sequence[Any], logged: dict[str, dict[str, Any]]) -> Recorded:
        settled, corridor = logged["Settled"], logged.get("Adjusted")
        books = Books(
            Period.from_serial(settled["period"], self.terms.periods_per_year),
            self.terms,
            Outcome(told[0][: self.terms.funds], *told[1:]),
            tuple(self._rows),
            Adjustment(*corridor["adjustment"]) if corridor else None,
            Reserves(*corridor["reserves"]) if corridor else None,
        )
        transactions, gas = zip(*self.spent, strict=True)
        self.period, self.head = books.period.after(), settled["head"]
        self.opened, self._rows, self.spent = None, [], []
        return Recorded(books, settled["root"], settled["digest"], self.head, sum(gas), transactions)


def _rows(page: Sequence[int], balances: Sequence[Sequence[int]], results: Sequence[Any]) -> Iterator[Settled]:
    for words, balance, (figures, closing) in zip(packing.accounts_of(page), balances, results, strict=False):
        yield packing.read_settled(words, balance, figures + closing)
