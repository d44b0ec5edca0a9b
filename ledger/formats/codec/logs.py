"""Reads a pool's books back from the calls that its contract took and from the logs that it wrote."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ledger.chains.build import Build
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.formats.codec import packing
from ledger.formats.codec.head import balances_hash, first_head, opened_head, opening_digest, succession_seal
from ledger.formats.descriptions import Description
from ledger.hashing import ZERO_HASH
from ledger.model.periods import Period
from ledger.model.records import Adjustment, Books, Opened, Reserves, Settled, Terms

_Events = Mapping[str, Mapping[str, Any]]
"""The fields of each event of a transaction, by the event's name."""


class UpgradeError(CheckError):
    """An upgrade that does not carry the ledger over as it stood."""


class RecordedOpening(NamedTuple):
    """An opening as the chain has it, in a format whose head binds it."""

    period: Period
    terms: Terms
    accounts: tuple[Opened, ...]
    root: bytes
    digest: bytes
    previous_head: bytes
    head: bytes


class HandOver(NamedTuple):
    """A change of the operator's key while a period was open."""

    period: Period
    operator: str
    """The address of the new key."""
    head: bytes


class Upgrade(NamedTuple):
    """The end of a contract in favour of its successor, which opens `period` again."""

    period: Period
    seal: bytes
    head: bytes


class _Successor(NamedTuple):
    """A contract that waits for the present one to be closed."""

    build: Build
    format: Description
    address: str
    balances: bytes
    """The hash of the balances that it was given."""


class Recorded(NamedTuple):
    """A settled period as the chain has it."""

    books: Books
    root: bytes
    digest: bytes
    head: bytes
    gas: int
    transactions: tuple[bytes, ...]
    """The hashes of all since the last settlement, but for the one that created the ledger."""
    format: Description
    """That of the contract which settled it."""
    previous_head: bytes
    """The head just before the settlement."""
    opening: RecordedOpening | None


class Reader:
    """Takes a ledger's successful transactions in order, beginning with the one that created it."""

    def __init__(self, build: Build, format: Description) -> None:
        self.first_terms = Terms()
        self.terms = Terms()
        self.period = self.terms.first_period
        """The one to settle next."""
        self.head = ZERO_HASH
        """As the last step before the close left it."""
        self.address = ""
        self.build = build
        self.format = format
        """These three are the present contract's. An upgrade changes them."""
        self.opened: tuple[Opened, ...] | None = None
        """What the contract was told at the opening, while a period is open."""
        self.opening: RecordedOpening | None = None
        """The last opening, until it is settled. It stays after a close, since the head binds it."""
        self.hand_overs: list[HandOver] = []
        self.upgrades: list[Upgrade] = []
        self.seal: bytes | None = None
        self.final_head: bytes | None = None
        self.spent: list[tuple[bytes, int]] = []
        """The hash and the gas of each transaction since the last settlement."""
        self._successor: _Successor | None = None
        self._dropped: tuple[Opened, ...] | None = None
        """The opening that an upgrade has dropped, and that must come again."""
        self._closings: list[tuple[int, Sequence[int]]] = []
        self._opening_words: list[int] = []
        self._settled_rows: list[Settled] = []
        """These three gather the pages of a close, an opening and a settlement, until the last one comes."""

    def take(self, calldata: bytes, receipt: Receipt) -> Recorded | None:
        """Read a transaction, and return the period if it settled one. Raises `CheckError` if it is oddly encoded."""
        events = dict(self.build.events(receipt.logs))
        if "Agreed" in events:
            self.terms = Terms(*events["Agreed"]["terms"])
        if receipt.contract is not None:
            self._start(receipt.contract)
            return None

        self.spent.append((receipt.transaction, receipt.gas))
        try:
            function, arguments = self.build.arguments(calldata)
        except ValueError as error:
            raise CheckError(f"the transaction is not in the form that this release sends: {error}") from None
        if self._successor and function != "close":
            raise UpgradeError(f"{function} on a ledger that has a successor")
        if function == "close":
            self._closings += arguments["page"]
        elif function == "open_period":
            self._opening_words += arguments["page"]
        elif function == "settle_period":
            self._take_settled_page(arguments, events)

        if "Opened" in events:
            self._finish_opening(arguments, events)
        if "HandedOver" in events:
            self.head = events["HandedOver"]["head"]
            self.hand_overs.append(HandOver(period=self.period, operator=arguments["operator"], head=self.head))
        if "Closed" in events:
            self._finish_close(events["Closed"]["seal"], events["Closed"]["head"])
        if "Settled" in events:
            return self._finish_settlement(arguments["outcome"], events)
        return None

    def take_successor(self, build: Build, format: Description, receipt: Receipt) -> None:
        """Read the creation of the contract that is to take over. Raises `UpgradeError` if it cannot."""
        succeeds = dict(build.events(receipt.logs)).get("Succeeds")
        if succeeds is None or succeeds["predecessor"] != self.address:
            raise UpgradeError("a contract that does not succeed the ledger")
        if self._successor or format.number <= self.format.number:
            raise UpgradeError("a further successor")
        self.spent.append((receipt.transaction, receipt.gas))
        self._successor = _Successor(
            build=build, format=format, address=str(receipt.contract), balances=succeeds["balances"]
        )

    @property
    def is_upgrading(self) -> bool:
        """Whether an upgrade has begun, and its period is not yet open again."""
        return self._successor is not None or self._dropped is not None

    def _start(self, address: str) -> None:
        self.address = address
        self.first_terms = self.terms
        self.period = self.terms.first_period
        self.head = first_head(self.terms, self.format)

    def _take_settled_page(self, arguments: Mapping[str, Any], events: _Events) -> None:
        accounts = packing.accounts_of(arguments["page"])
        for words, balance, logged in zip(accounts, arguments["balances"], events["Computed"]["results"], strict=False):
            self._settled_rows.append(packing.read_settled(words, balance, logged, self.format))

    def _finish_opening(self, arguments: Mapping[str, Any], events: _Events) -> None:
        accounts = packing.accounts_of(self._opening_words)
        self.opened = tuple(packing.read_opened(words, self.format) for words in accounts)
        self._opening_words = []
        if self._dropped not in (None, self.opened):
            raise UpgradeError(f"another opening of {self.period} than the one before the upgrade")
        self._dropped = None
        if self.format.binds_opening:
            self.opening = RecordedOpening(
                period=self.period,
                terms=self.terms,
                accounts=self.opened,
                root=arguments["root"],
                digest=opening_digest(self.terms, self.opened, self.format),
                previous_head=self.head,
                head=events["Opened"]["head"],
            )
            if self.opening.head != opened_head(self.head, self.period.serial, self.opening.root, self.opening.digest):
                raise CheckError("the opening has other words than its accounts give")
            self.head = self.opening.head

    def _finish_close(self, seal: bytes, head: bytes) -> None:
        """End the ledger, or go on with its successor."""
        successor = self._successor
        if successor is None:
            self.seal = seal
            self.final_head = head
        else:
            if seal != succession_seal(successor.address):
                raise UpgradeError("a close that does not name the successor")
            if successor.balances != balances_hash(self._closings):
                raise UpgradeError("a successor with other balances")
            self.upgrades.append(Upgrade(period=self.period, seal=seal, head=head))
            self.head = head
            self.address = successor.address
            self.build = successor.build
            self.format = successor.format
            self._successor = None
            self._dropped = self.opened
        self.opened = None
        self._closings = []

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
            format=self.format,
            previous_head=self.head,
            opening=self.opening,
        )
        self.period = books.period.after()
        self.head = recorded.head
        self.opened = None
        self.opening = None
        self.spent = []
        self._settled_rows = []
        return recorded
