"""Reads a pool's books back from the calls that its contract took and from the logs that it wrote."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ledger.chains.build import Build
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.formats.codec import packing
from ledger.formats.codec.head import first_head
from ledger.formats.descriptions import Description
from ledger.hashing import ZERO_HASH
from ledger.model.periods import Period
from ledger.model.records import Adjustment, Books, Opened, Reserves, Settled, Terms

_Events = Mapping[str, Mapping[str, Any]]
"""The fields of each event of a transaction, by the event's name."""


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

    def __init__(self, build: Build, format: Description) -> None:
        self.first_terms = Terms()
        self.terms = Terms()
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
        self._format = format
        self._opening_words: list[int] = []
        self._settled_rows: list[Settled] = []
        """These two gather the pages of an opening and of a settlement, until the last one comes."""

    def take(self, calldata: bytes, receipt: Receipt) -> Recorded | None:
        """Read a transaction, and return the period if it settled one. Raises `CheckError` if it is oddly encoded."""
        events = dict(self._build.events(receipt.logs))
        if "Agreed" in events:
            self.terms = Terms(*events["Agreed"]["terms"])
        if receipt.contract is not None:
            self._start()
            return None

        self.spent.append((receipt.transaction, receipt.gas))
        try:
            function, arguments = self._build.arguments(calldata)
        except ValueError as error:
            raise CheckError(f"the transaction is not in the form that this release sends: {error}") from None
        if function == "open_period":
            self._opening_words += arguments["page"]
        elif function == "settle_period":
            self._take_settled_page(arguments, events)

        if "Opened" in events:
            self._finish_opening()
        if "Closed" in events:
            self.opened = None
            self.seal = events["Closed"]["seal"]
            self.final_head = events["Closed"]["head"]
        if "Settled" in events:
            return self._finish_settlement(arguments["outcome"], events)
        return None

    def _start(self) -> None:
        self.first_terms = self.terms
        self.period = self.terms.first_period
        self.head = first_head(self.terms, self._format)

    def _take_settled_page(self, arguments: Mapping[str, Any], events: _Events) -> None:
        accounts = packing.accounts_of(arguments["page"])
        for words, balance, logged in zip(accounts, arguments["balances"], events["Computed"]["results"], strict=False):
            self._settled_rows.append(packing.read_settled(words, balance, logged, self._format))

    def _finish_opening(self) -> None:
        accounts = packing.accounts_of(self._opening_words)
        self.opened = tuple(packing.read_opened(words, self._format) for words in accounts)
        self._opening_words = []

    def _finish_settlement(self, outcome: Sequence[Any], events: _Events) -> Recorded:
        settled = events["Settled"]
        corridor = events.get("Adjusted")
        books = Books(
            period=Period.from_serial(settled["period"], self.terms.periods_per_year),
            terms=self.terms,
            outcome=packing.read_outcome(outcome, self.terms.funds),
            accounts=tuple(self._settled_rows),
            adjustment=Adjustment(*corridor["adjustment"]) if corridor else None,
            reserves=Reserves(*corridor["reserves"]) if corridor else None,
        )
        recorded = Recorded(
            books=books,
            root=settled["root"],
            digest=settled["digest"],
            head=settled["head"],
            gas=sum(gas for _, gas in self.spent),
            transactions=tuple(transaction for transaction, _ in self.spent),
        )
        self.period = books.period.after()
        self.head = recorded.head
        self.opened = None
        self.spent = []
        self._settled_rows = []
        return recorded
