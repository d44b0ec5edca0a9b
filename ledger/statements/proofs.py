"""Makes statements of format 2 from the register alone, and checks one against a head."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from ledger.errors import CheckError
from ledger.folder import parse_json
from ledger.formats.codec.head import closed_head, next_head
from ledger.hashing import from_hex, to_hex
from ledger.merkle import Tree, leaf_hash, root_of
from ledger.model.entries import AccountFigures, Entry, figures_tree, period_root
from ledger.model.periods import Period
from ledger.register.reader import Link, StoredRegister
from ledger.statements.document import ChainLink, ProvedAccount, ProvedEntry, Statement
from ledger.statements.rows import in_order, member_rows


class Prover:
    """Builds each tree once, however many statements need it. Raises `CheckError` where one misses its root."""

    def __init__(self, register: StoredRegister, seal: bytes | None) -> None:
        self._register, self._seal = register, seal
        self.links = register.links()
        self._places = {(link.year, link.period): place for place, link in enumerate(self.links)}
        self._chain = [ChainLink(root=to_hex(link.root), digest=to_hex(link.digest)) for link in self.links]
        self._accounts = cache(self._read_accounts)
        self._proved_account = cache(self._prove_account)
        head = self.links[0].previous_head
        for link in self.links:
            if link.previous_head != head:
                raise CheckError(f"its register's head before {link.year} does not follow from the one before")
            head = next_head(head, link.serial, link.root, link.digest)
        self.head = head if seal is None else closed_head(head, seal)

    def statements(self, entries: Mapping[str, Sequence[Entry]]) -> Iterator[Statement]:
        """The statement of each member who has these entries."""
        proofs = self._prove(entries)
        for member, own in entries.items():
            per_year = self._accounts(self._places[own[0][:2]])[0][own[0].account].periods_per_year
            last = Period(self.links[-1].year, self.links[-1].period, per_year)
            yield self._statement(member, in_order(own), proofs, last)

    def _statement(
        self, member: str, entries: list[Entry], proofs: Mapping[Entry, list[str]], last: Period
    ) -> Statement:
        used: dict[tuple[int, int], None] = {}

        def figures(period: Period, account: int) -> AccountFigures:
            place = self._places[period[:2]]
            used[place, account] = None
            return self._accounts(place)[0][account]

        rows = list(member_rows(entries, figures, last))
        first = self._places[entries[0][:2]]
        return Statement(
            format=2,
            member=member,
            head=to_hex(self.head),
            rows=rows,
            entries=[ProvedEntry.of(entry, proofs[entry]) for entry in entries],
            accounts=[self._proved_account(*key) for key in used],
            periods_per_year=last.per_year,
            previous_head=to_hex(self.links[first].previous_head),
            periods=self._chain[first:],
            seal=None if self._seal is None else to_hex(self._seal),
        )

    def _prove(self, entries: Mapping[str, Sequence[Entry]]) -> dict[Entry, list[str]]:
        wanted, erasures, proofs = defaultdict(list), defaultdict(list), {}
        for entry in (entry for own in entries.values() for entry in own):
            wanted[self._places[entry[:2]]].append(entry)
        for total in self._register.totals():
            erasures[total[:2]].append(total)
        for place, some in wanted.items():
            link, as_text = self.links[place], cache(to_hex)
            stored = self._register.period(link, self.links[place - 1].last_entry if place else 0)
            tree = Tree(stored.leaves + [total.leaf() for total in erasures[link.year, link.period]])
            _expect_root(link, tree.root, figures_root := self._accounts(place)[1].root)
            for entry in some:
                proofs[entry] = list(map(as_text, [*tree.proof(entry.leaf()), figures_root]))
        return proofs

    def _read_accounts(self, place: int) -> tuple[dict[int, AccountFigures], Tree]:
        link = self.links[place]
        figures = self._register.figures(link.serial)
        tree = figures_tree(figures, link.declared)
        _expect_root(link, link.entries_root, tree.root)
        return {account.account: account for account in figures}, tree

    def _prove_account(self, place: int, account: int) -> ProvedAccount:
        figures, tree = self._accounts(place)
        proof = [*tree.proof(figures[account].leaf()), self.links[place].entries_root]
        return ProvedAccount(figures=figures[account].text(), proof=list(map(to_hex, proof)))


def _expect_root(link: Link, entries_root: bytes, figures_root: bytes) -> None:
    if period_root(entries_root, figures_root) != link.root:
        raise CheckError(f"its register does not give the root of {link.year}")


def check_statement(document: Statement, head: bytes) -> None:
    """Raises `CheckError`, or a built-in error where its parts do not fit together at all."""
    entries = [proved.entry(document.member) for proved in document.entries]
    first = Period(*min(entry[:2] for entry in entries), document.periods_per_year)
    periods = [first.after(later) for later in range(len(document.periods))]
    reached, roots = from_hex(document.previous_head), {}
    for period, link in zip(periods, document.periods, strict=True):
        roots[period[:2]] = from_hex(link.root)
        reached = next_head(reached, period.serial, from_hex(link.root), from_hex(link.digest))
    if document.seal is not None:
        reached = closed_head(reached, from_hex(document.seal))
    if reached != head:
        raise CheckError(f"it leads to head {to_hex(reached)}, not {to_hex(head)}")
    if from_hex(document.head) != head:
        raise CheckError("it names another head")

    seen = set()
    for entry, proved in zip(entries, document.entries, strict=True):
        if root_of(entry.leaf(), map(from_hex, proved.proof)) != roots[entry[:2]]:
            raise CheckError(f"the {entry.kind} entry of {entry.year} is not in the register")
        if entry in seen:
            raise CheckError(f"the {entry.kind} entry of {entry.year} stands twice")
        seen.add(entry)
    accounts = {}
    for account in document.accounts:
        figures = AccountFigures(*parse_json(account.figures.encode()))
        if root_of(leaf_hash(account.figures.encode()), map(from_hex, account.proof)) != roots[figures[:2]]:
            raise CheckError(f"the figures of account {figures.account} in {figures.year} are not in the register")
        accounts[Period(*figures[:3]), figures.account] = figures

    used = set()

    def figures_of(period: Period, account: int) -> AccountFigures:
        used.add((period, account))
        return accounts[period, account]

    rows = list(member_rows(entries, figures_of, periods[-1]))
    if len(rows) != len(document.rows) or len(used) != len(document.accounts):
        raise CheckError(f"it shows {len(document.rows)} periods, where its proofs give {len(rows)}")
    for proved_row, stated in zip(rows, document.rows, strict=True):
        for column, value in proved_row:
            if (shown := getattr(stated, column)) != value:
                raise CheckError(f"{column} of {proved_row.year} is {shown!r}, where the proofs give {value}")
