"""Makes statements with their proofs from the register alone, in format 2 and later."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

from ledger.errors import CheckError
from ledger.formats.codec.head import closed_head
from ledger.hashing import to_hex
from ledger.merkle import Tree
from ledger.model.entries import AccountFigures, Entry, figures_leaf, figures_tree, period_root
from ledger.model.periods import Period
from ledger.register.reader import Link, StoredRegister
from ledger.statements.document import ChainLink, ProvedAccount, ProvedEntry, Statement
from ledger.statements.rows import in_order, member_rows


class _Accounts(NamedTuple):
    """The figures of one period's accounts, by account, and their tree."""

    figures: dict[int, AccountFigures]
    tree: Tree


class Prover:
    """Makes statements, and builds each tree once however many need it. Raises `CheckError` where one misses its root.

    A period goes by its place among the register's links. `seal` is what the ledger was closed with, if it was.
    """

    def __init__(self, register: StoredRegister, seal: bytes | None) -> None:
        self._register = register
        self._seal = seal
        self.links = register.links()
        self._places = {link.when: place for place, link in enumerate(self.links)}
        self._chain = [ChainLink(root=to_hex(link.root), digest=to_hex(link.digest)) for link in self.links]
        self._accounts = cache(self._read_accounts)
        self._proved_account = cache(self._prove_account)
        head = _last_head(self.links)
        self.head = head if seal is None else closed_head(head, seal)

    def statements(self, entries: Mapping[str, Sequence[Entry]]) -> Iterator[Statement]:
        """Yield the statement of each member who has these entries."""
        proofs = self._prove_entries(entries)
        for member, own_entries in entries.items():
            yield self._statement(member, in_order(own_entries), proofs)

    def _statement(self, member: str, entries: list[Entry], proofs: Mapping[Entry, list[str]]) -> Statement:
        first_place = self._places[entries[0].when]
        first_account = self._accounts(first_place).figures[entries[0].account]
        last = Period(*self.links[-1].when, per_year=first_account.periods_per_year)
        used: dict[tuple[int, int], None] = {}  # The periods and accounts that the rows need, in order.

        def figures(period: Period, account: int) -> AccountFigures:
            place = self._places[period.when]
            used[place, account] = None
            return self._accounts(place).figures[account]

        rows = list(member_rows(entries, figures, last))
        return Statement(
            format=self._register.format.number,
            member=member,
            head=to_hex(self.head),
            rows=rows,
            entries=[ProvedEntry.of(entry, proofs[entry]) for entry in entries],
            accounts=[self._proved_account(place, account) for place, account in used],
            periods_per_year=last.per_year,
            previous_head=to_hex(self.links[first_place].previous_head),
            periods=self._chain[first_place:],
            seal=None if self._seal is None else to_hex(self._seal),
        )

    def _prove_entries(self, entries: Mapping[str, Sequence[Entry]]) -> dict[Entry, list[str]]:
        """Return the proof of each entry. It goes period by period, so that only one large tree is in memory."""
        by_place = defaultdict(list)
        for entry in chain.from_iterable(entries.values()):
            by_place[self._places[entry.when]].append(entry)
        leaves_of_totals = defaultdict(list)
        for total in self._register.totals():
            leaves_of_totals[total.erased_when].append(total.leaf())

        proofs = {}
        for place, wanted in by_place.items():
            link = self.links[place]
            stored = self._register.period(link, after=self.links[place - 1].last_entry if place else 0)
            tree = Tree(stored.leaves + leaves_of_totals[link.when])
            figures_root = self._accounts(place).tree.root
            _expect_root(link, tree.root, figures_root)
            shared_hex = cache(to_hex)  # The proofs of a period have most of their hashes in common.
            for entry in wanted:
                proofs[entry] = list(map(shared_hex, [*tree.proof(entry.leaf()), figures_root]))
        return proofs

    def _read_accounts(self, place: int) -> _Accounts:
        link = self.links[place]
        figures = self._register.figures(link.serial)
        tree = figures_tree(self._register.format.figures_texts(figures), link.declared)
        _expect_root(link, link.entries_root, tree.root)
        return _Accounts(figures={account.account: account for account in figures}, tree=tree)

    def _prove_account(self, place: int, account: int) -> ProvedAccount:
        figures, tree = self._accounts(place)
        (text,) = self._register.format.figures_texts([figures[account]])
        proof = [*tree.proof(figures_leaf(text)), self.links[place].entries_root]
        return ProvedAccount(figures=text, proof=list(map(to_hex, proof)))


def _last_head(links: Sequence[Link]) -> bytes:
    """Return the head after the last period. Raises `CheckError` unless each link follows from the one before."""
    head = links[0].previous_head
    for link in links:
        if link.previous_head != head:
            raise CheckError(f"its register's head before {link.year} does not follow from the one before")
        head = link.head()
    return head


def _expect_root(link: Link, entries_root: bytes, figures_root: bytes) -> None:
    if period_root(entries_root, figures_root) != link.root:
        raise CheckError(f"its register does not give the root of {link.year}")
