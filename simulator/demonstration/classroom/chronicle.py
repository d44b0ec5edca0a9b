"""All that the pages show, read back from the chain: from its blocks, its logs and the contracts' views.

Nothing here is told what the lesson meant to do. Amounts are millionths of a token unless they are called shares.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ledger.chains.receipt import MinedCall, Receipt
from ledger.hashing import to_hex
from ledger.model.records import ONE
from ledger.self_running import PRICED_SHARES
from simulator.demonstration.stage import StagedPool
from simulator.errors import SurroundingsError

_REMEMBERED_TRANSACTIONS = 200


class DecodedCall(NamedTuple):
    """A decoded transaction. One that creates a contract calls `deploy`."""

    block: int
    hash: str
    sender: str
    contract: str
    function: str
    arguments: dict[str, Any]
    events: list[str]
    gas: int
    succeeded: bool


@dataclass
class MemberAccount:
    """A member's account."""

    born: int
    entry_year: int
    paid_in: int
    heir: str = ""
    died: int | None = None
    """The year in which a report, true or false, says that the member died."""
    gone: bool = False
    """Whether the estate has been shared."""
    capital_shares: int = 0
    due_shares: int = 0
    paid_shares: int = 0
    granted_shares: int = 0
    """What was paid or due just after the last settlement."""
    drawn: int = 0
    to_heir: int = 0
    inherited: int = 0
    pensions: dict[int, int] = field(default_factory=dict)
    survival: list[float] = field(default_factory=lambda: [1.0])
    """By the pool's basis, the chance of living to draw the first pension, the second, and so on."""


class EstateFlow(NamedTuple):
    """Where the estates of a settled year came from and went to, by member's address."""

    year: int
    growth: float
    estates: dict[str, int]
    inheritances: dict[str, int]
    death_benefits: dict[str, int]


class Chronicle:
    """Follows a stage's chain. If the node fails during `catch_up`, the next call makes up for it."""

    def __init__(self, stage: StagedPool) -> None:
        self._stage = stage
        self._contracts = {"Pool": stage.pool, "Token": stage.token, "Vault": stage.vault}
        self._stale: set[str] = set()
        """The members who were paid since their due was last read."""
        self._settled: dict[str, Any] | None = None
        """The fields of a settlement whose effect on the members is still to be read."""
        self._price = 0
        self._opening_price = 0
        self.block = stage.token.creation.block - 1
        self.year = stage.terms.first_year - 1
        self.closed = False
        self.is_behind = True
        """Whether the last `catch_up` failed."""
        self.seats: list[str] = list(stage.pool.read("seats"))
        self.accounts: dict[str, MemberAccount] = {}
        self.votes: dict[str, dict[str, int]] = {}
        """By attestor, the shares with which each member has voted against them this year."""
        self.flow: EstateFlow | None = None
        self.transactions: deque[DecodedCall] = deque(maxlen=_REMEMBERED_TRANSACTIONS)
        self.count = 0
        """The number of all transactions so far."""
        self.gas = 0
        self.market_gain = 0
        self.swept = 0

    def tokens(self, shares: int) -> int:
        """Return what shares are worth at the vault's price."""
        return shares * self._price // PRICED_SHARES

    def in_pool(self) -> dict[str, MemberAccount]:
        """Return the accounts that take part in the open year."""
        return {
            address: account
            for address, account in self.accounts.items()
            if account.entry_year <= self.year and not account.gone
        }

    def catch_up(self) -> None:
        """Read the blocks that are new, and then the accounts that they touched."""
        chain = self._stage.chain
        self.is_behind = True
        known = {receipt.transaction: receipt for receipt in self._stage.receipts}  # asking again is slow
        for number in range(self.block + 1, chain.height() + 1):
            mined = chain.calls_in(number)
            receipts = [known.get(sent.transaction) or chain.receipt(sent.transaction) for sent in mined]
            if None in receipts:
                raise SurroundingsError(f"the node has no receipts for block {number} yet. Try again.")
            for sent, receipt in zip(mined, filter(None, receipts), strict=True):
                self._note(number, sent, receipt)
            self.block = number
        self._price = self._stage.vault.read("convertToAssets", PRICED_SHARES)
        if self._settled:
            self._read_settlement(self._settled["year"], self._settled["price"])
            self._settled = None
        for member in self._stale:
            self.accounts[member].due_shares = self._stage.pool.read("due", member)
        self._stale.clear()
        self.is_behind = False

    def _note(self, block: int, sent: MinedCall, receipt: Receipt) -> None:
        """Take in one mined transaction, if it is for one of the lesson's contracts."""
        target = sent.to or receipt.contract
        name = next((name for name, contract in self._contracts.items() if contract.address == target), None)
        if name is None:
            return  # someone else uses the node too
        contract = self._contracts[name]
        function, arguments = ("deploy", {}) if receipt.contract else contract.decode(sent.data)
        events = contract.logged(receipt)
        if name == "Pool":
            for event, fields in events:
                self._note_event(event, fields, arguments)
        else:
            self._note_market(receipt)
        call = DecodedCall(
            block=block,
            hash=to_hex(receipt.transaction),
            sender=sent.sender,
            contract=name,
            function=function,
            arguments=arguments,
            events=list(dict.fromkeys(event for event, _ in events)),
            gas=receipt.gas,
            succeeded=receipt.succeeded,
        )
        self.transactions.append(call)
        self.count += 1
        self.gas += receipt.gas

    def _note_market(self, receipt: Receipt) -> None:
        """Count the tokens that reach or leave the vault without the pool. They are the market's doing."""
        vault = self._stage.vault.address
        for transfer in self._stage.token.events(receipt, "Transfer"):
            if transfer["receiver"] == vault:
                self.market_gain += transfer["value"]
            if transfer["sender"] == vault:
                self.market_gain -= transfer["value"]

    def _note_event(self, event: str, fields: dict[str, Any], arguments: dict[str, Any]) -> None:
        """Take in one of the pool's events. `arguments` are those of the call that logged it."""
        member = fields.get("member", "")
        match event:
            case "Joined":
                self.accounts[member] = MemberAccount(
                    born=fields["birth_year"], entry_year=fields["entry_year"], paid_in=arguments["tokens"]
                )
            case "HeirNamed":
                self.accounts[member].heir = fields["heir"]
            case "DeathReported" | "DeathRefuted" | "DeathRetracted":
                self.accounts[member].died = fields.get("year")
            case "MemberVoted":
                self.votes.setdefault(fields["old"], {})[member] = fields["weight"]
            case "AttestorReplaced":
                self.seats[self.seats.index(fields["old"])] = fields["new"]
            case "Settled":
                self._settled = fields
                self.votes = {}
            case "WoundUp":
                self.closed = True
            case "Paid" if member not in self.accounts:
                self.swept += fields["tokens"]
            case "Paid":
                account = self.accounts[member]
                account.paid_shares += fields["shares"]
                if fields["receiver"] == member:
                    account.drawn += fields["tokens"]
                else:
                    account.to_heir += fields["tokens"]
                self._stale.add(member)

    def _read_settlement(self, year: int, price: int) -> None:
        """Work out each member's part in a settlement. Its logs name no members, so it is the change in an account."""
        pool = self._stage.pool
        present = {
            key: account
            for key, account in self.accounts.items()
            if not account.gone and account.entry_year <= year + 1
        }
        # All is read before anything is changed, as the node may fail.
        capital_and_due = {key: (pool.read("capital", key), pool.read("due", key)) for key in present}
        birth_years = {account.born for account in present.values()}
        q = {born: pool.read("basis_at", year, year - born)[0] / ONE for born in birth_years}

        growth = price / (self._opening_price or price)
        flow = EstateFlow(year=year, growth=growth, estates={}, inheritances={}, death_benefits={})
        for key, account in present.items():
            capital, account.due_shares = capital_and_due[key]
            granted = account.due_shares + account.paid_shares - account.granted_shares
            if account.died:
                account.gone = True
                flow.estates[key] = self.tokens(account.capital_shares)
                flow.death_benefits[key] = self.tokens(granted)
            else:
                account.pensions[year + 1] = self.tokens(granted)
                if account.entry_year <= year:
                    flow.inheritances[key] = max(0, self.tokens(capital + granted - account.capital_shares))
                    account.inherited += flow.inheritances[key]
                    account.survival.append(account.survival[-1] * (1 - q[account.born]))
            account.capital_shares = capital
            account.granted_shares += granted
        self.year = year if self.closed else year + 1
        self._opening_price = price
        self.flow = flow if year >= self._stage.terms.first_year else None
