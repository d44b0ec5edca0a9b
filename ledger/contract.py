"""The operator's side of the ledger contract: pages, signs, journals and sends each year, and checks the answer."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TypeVar

from ledger.build import shipped_builds
from ledger.chains.chain import MAX_GAS, Sender
from ledger.chains.embedded import decode_transaction
from ledger.chains.journal import Journal, Line
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError, InputError
from ledger.logs import Reader, Settled
from ledger.records import Terms, Year

PAGE = 128
_DEPLOYMENT_GAS = 5_000_000
_BASE_GAS = 900_000
_GAS_PER_COHORT = 110_000
_T = TypeVar("_T")


class Ledger:
    """A new ledger contract. Where the journal already has lines, they are sent again in place of new ones."""

    def __init__(self, sender: Sender, terms: Terms, journal: Journal | None = None, page: int = PAGE) -> None:
        self.sender = sender
        self.build = shipped_builds("Ledger")[0]
        self._journal = journal
        self._earlier = enumerate(journal.earlier if journal else (), 1)
        self._page = page
        self._reader = Reader(self.build)
        self._next_year = terms.start_year
        created = self._send("deploy", None, self.build.deployment(terms), _DEPLOYMENT_GAS)
        self.address = str(created.contract)

    @property
    def years(self) -> Sequence[Settled]:
        return self._reader.years

    def record(self, books: Year, root: bytes) -> None:
        """Give the contract a year's inputs alone. Raises `CheckError` unless it arrives at the same books."""
        bases = list(self._pages([opening.basis for opening in books.openings]))
        for number, page in enumerate(bases, 1):
            self._call("open_year", len(page), page, number == len(bases))
        deaths = [estate.deaths for estate in books.estates]
        for reported in self._pages(deaths):
            self._call("report", len(reported), books.outcome, root, reported)
        if len(deaths) > self._page:
            for cohorts in self._pages([dead.cohort for dead in deaths]):
                self._call("share", len(cohorts), cohorts)
        for ours, theirs in zip_longest(books.records(), self.years[-1].year.records()):
            if ours != theirs:
                raise CheckError(f"in {books.year} the books have {ours}, but the contract has {theirs}")
        self._next_year += 1

    def close(self) -> bytes:
        """End the ledger for good, and return its head."""
        self._call("close", 0)
        if self._reader.final_head is None:
            raise CheckError("the contract did not close")
        return self._reader.final_head

    def _pages(self, rows: Sequence[_T]) -> Iterator[Sequence[_T]]:
        return (rows[start : start + self._page] for start in range(0, max(len(rows), 1), self._page))

    def _call(self, function: str, cohorts: int, *args: object) -> None:
        data = self.build.calldata(function, self._next_year, *args)
        self._send(function, self.address, data, min(MAX_GAS, _BASE_GAS + cohorts * _GAS_PER_COHORT))

    def _send(self, call: str, to: str | None, data: bytes, gas: int) -> Receipt:
        raw = self._signed_earlier(to, data)
        if raw is None:
            raw = self.sender.sign(to, data, gas)
            if self._journal:
                self._journal.append(Line(call, self._next_year, raw))
        receipt = self.sender.checked(self.sender.chain.submit(raw), to, data)
        self._reader.take(receipt)
        return receipt

    def _signed_earlier(self, to: str | None, data: bytes) -> bytes | None:
        number, line = next(self._earlier, (0, None))
        if line is None or self._journal is None:
            return None
        place = f"{self._journal.path} line {number}"
        try:
            signed = decode_transaction(line.raw)
        except ValueError as error:
            raise InputError(f"{place}: {error}. Restore the file, or start again with --overwrite.") from None
        if (signed.chain_id, signed.sender) != (self.sender.chain.chain_id, self.sender.address):
            raise InputError(
                f"{place} was signed by {signed.sender} for chain {signed.chain_id}. "
                "Resume with the same key and the same --rpc."
            )
        if (signed.to, signed.data) != (to, data):
            raise InputError(
                f"{place} is not what this run would send for {self._next_year}. Resume with the same processes, "
                "the same register and the same version of tontine, or start again with --overwrite."
            )
        return line.raw
