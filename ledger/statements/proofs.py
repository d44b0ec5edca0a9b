"""Makes statements with their proofs from the register alone, in format 2 and later."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, groupby
from typing import Any, NamedTuple

from ledger.errors import CheckError
from ledger.formats.codec.head import closed_head
from ledger.hashing import from_hex, to_hex
from ledger.merkle import Tree
from ledger.model.entries import AccountFigures, Entry, figures_leaf, figures_tree, period_root
from ledger.model.kinds import KINDS
from ledger.model.periods import Period, When
from ledger.register.reader import StoredRegister
from ledger.register.tables import OPENING, Link
from ledger.statements.checking import head_after
from ledger.statements.document import ChainLink, OpeningLink, ProvedAccount, ProvedEntry, Statement
from ledger.statements.rows import ending_of, in_order, member_rows


class ChainedPeriod(NamedTuple):
    """A period with the heads before and after it."""

    when: When
    previous_head: str
    link: ChainLink
    head: str


class _Accounts(NamedTuple):
    """The figures under one root and their texts, by account, and their tree."""

    figures: dict[int, AccountFigures]
    texts: dict[int, str]
    tree: Tree


class Prover:
    """Makes statements, and builds each tree once however many need it. Raises `CheckError` where one misses its root.

    An opening or a settlement goes by its place among the register's links. `seal` is what the ledger was closed with,
    if it was.
    """

    def __init__(self, register: StoredRegister, seal: bytes | None) -> None:
        self._register = register
        self._seal = None if seal is None else to_hex(seal)
        self.links = register.links()
        self._first_places = {link.when: place for place, link in reversed(list(enumerate(self.links)))}
        self._last_places = {link.when: place for place, link in enumerate(self.links)}
        """These two differ for a period of format 3 that is settled."""
        self._chain = chain_of(register)
        self._places_in_chain = {period.when: place for place, period in enumerate(self._chain)}
        self._accounts = cache(self._read_accounts)
        self._proved_account = cache(self._prove_account)
        head = from_hex(self._chain[-1].head)
        self.head = head if seal is None else closed_head(head, seal)

    def statements(self, entries: Mapping[str, Sequence[Entry]]) -> Iterator[Statement]:
        """Yield the statement of each member who has these entries, unless their only opening was dropped."""
        proofs = self._prove_entries(entries)
        for member, own_entries in entries.items():
            statement = self._statement(member, in_order(own_entries), proofs)
            if statement.rows:
                yield statement

    def _statement(self, member: str, entries: list[Entry], proofs: Mapping[Entry, list[str]]) -> Statement:
        first = entries[0]
        first_account = self._accounts(self._last_places[first.when]).figures[first.account]
        last = Period(*self.links[-1].when, per_year=first_account.periods_per_year)
        periods = self._chain[self._places_in_chain[first.when] :]
        used: dict[tuple[int, int], None] = {}  # The links and accounts that the rows need, in order.

        def figures(period: Period, account: int) -> AccountFigures:
            place = self._last_places[period.when]
            found = self._accounts(place).figures[account]
            used[place, account] = None
            return found

        format = self._register.format.number
        rows = list(member_rows(entries, figures, last, format=format, ending=ending_of(periods[-1].link, self._seal)))
        return Statement(
            format=format,
            member=member,
            head=to_hex(self.head),
            rows=rows,
            entries=[ProvedEntry.of(entry, proofs[entry]) for entry in entries],
            accounts=[self._proved_account(place, account) for place, account in used],
            periods_per_year=last.per_year,
            previous_head=periods[0].previous_head,
            periods=[period.link for period in periods],
            seal=self._seal,
        )

    def _prove_entries(self, entries: Mapping[str, Sequence[Entry]]) -> dict[Entry, list[str]]:
        """Return the proof of each entry. It goes root by root, so that only one large tree is in memory."""
        by_place = defaultdict(list)
        for entry in chain.from_iterable(entries.values()):
            places = self._first_places if KINDS[entry.kind].at_opening else self._last_places
            by_place[places[entry.when]].append(entry)
        leaves_of_totals = defaultdict(list)
        for total in self._register.totals():
            leaves_of_totals[total.erased_when, total.at_opening].append(total.leaf())

        proofs = {}
        for place, wanted in by_place.items():
            link = self.links[place]
            leaves = self._register.leaves(link, after=self.links[place - 1].last_entry if place else 0)
            tree = Tree(leaves + leaves_of_totals[link.when, link.stage == OPENING])
            figures_root = self._accounts(place).tree.root
            _expect_root(link, tree.root, figures_root)
            shared_hex = cache(to_hex)  # The proofs of a period have most of their hashes in common.
            for entry in wanted:
                proofs[entry] = list(map(shared_hex, [*tree.proof(entry.leaf()), figures_root]))
        return proofs

    def _read_accounts(self, place: int) -> _Accounts:
        link = self.links[place]
        figures = self._register.figures(link)
        texts = self._register.format_of(link).figures_texts(figures)
        tree = figures_tree(texts, link.declared)
        _expect_root(link, link.entries_root, tree.root)
        accounts = [account.account for account in figures]
        return _Accounts(
            figures=dict(zip(accounts, figures, strict=True)), texts=dict(zip(accounts, texts, strict=True)), tree=tree
        )

    def _prove_account(self, place: int, account: int) -> ProvedAccount:
        accounts = self._accounts(place)
        text = accounts.texts[account]
        proof = [*accounts.tree.proof(figures_leaf(text)), self.links[place].entries_root]
        return ProvedAccount(figures=text, proof=list(map(to_hex, proof)))


def chain_of(register: StoredRegister) -> list[ChainedPeriod]:
    """Return what each period added to the head. Raises `CheckError` unless each follows from the one before."""
    hand_overs = register.hand_overs()
    seal = register.upgrade_seal()
    periods: list[ChainedPeriod] = []
    for serial, of_period in groupby(register.links(), lambda link: link.serial):
        links = list(of_period)
        first = links[0]
        last = links[-1]
        parts: dict[str, Any] = {}
        if first.stage == OPENING:
            # An upgrade before the first settlement comes before all that a statement shows.
            if seal is not None and periods and periods[-1].link.opening is None:
                parts["upgrade"] = to_hex(seal)
            parts["opening"] = OpeningLink(root=to_hex(first.root), digest=to_hex(first.digest))
        if serial in hand_overs:
            parts["hand_overs"] = hand_overs[serial]
        if last.stage != OPENING:
            parts |= {"root": to_hex(last.root), "digest": to_hex(last.digest)}
        link = ChainLink(**parts)

        previous_head = from_hex(periods[-1].head) if periods else first.previous_head
        head = head_after(previous_head, serial, link)
        if last.stage != OPENING and head != last.head():
            raise CheckError(f"its register's head before {last.year} does not follow from the one before")
        periods.append(ChainedPeriod(last.when, to_hex(previous_head), link, to_hex(head)))
    return periods


def _expect_root(link: Link, entries_root: bytes, figures_root: bytes) -> None:
    if period_root(entries_root, figures_root) != link.root:
        raise CheckError(f"its register does not give the root of {link.year}")
