"""All that the pages show, read back from the chain: from its blocks, its logs and the contracts' views.

Nothing here is told what the lesson meant to do. Amounts are millionths of a token unless they are called shares.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ledger.chains.receipt import Receipt
from ledger.hashing import from_hex, to_hex
from ledger.model.records import ONE
from ledger.self_running import PRICED_SHARES
from simulator.demonstration.stage import StagedPool
from simulator.errors import SurroundingsError

_KEPT_TRANSACTIONS = 200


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
        self._settled: dict[str, Any] | None = None
        self._price = self._opening_price = 0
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
        self.transactions: deque[DecodedCall] = deque(maxlen=_KEPT_TRANSACTIONS)
        self.count = self.gas = self.market_gain = self.swept = 0

    def tokens(self, shares: int) -> int:
        """What shares are worth at the vault's price."""
        return shares * self._price // PRICED_SHARES

    def in_pool(self) -> dict[str, MemberAccount]:
        """The accounts that take part in the open year."""
        return {key: a for key, a in self.accounts.items() if a.entry_year <= self.year and not a.gone}

    def catch_up(self) -> None:
        """Read the blocks that are new, and then the accounts that they touched."""
        chain, pool = self._stage.chain, self._stage.pool
        self.is_behind = True
        known = {receipt.transaction: receipt for receipt in self._stage.receipts}  # asking again is slow
        for number in range(self.block + 1, chain.web3.eth.block_number + 1):
            mined: Any = chain.web3.eth.get_block(number, full_transactions=True)["transactions"]
            receipts = [known.get(bytes(sent["hash"])) or chain.receipt(bytes(sent["hash"])) for sent in mined]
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
            self.accounts[member].due_shares = pool.read("due", member)
        self._stale.clear()
        self.is_behind = False

    def _note(self, block: int, sent: dict[str, Any], receipt: Receipt) -> None:
        target = (sent.get("to") or receipt.contract or "").lower()
        name = next((name for name, contract in self._contracts.items() if contract.address == target), None)
        if name is None:
            return  # someone else uses the node too
        data = sent["input"] if "input" in sent else sent["data"]  # eth-tester has its own name for it
        data = from_hex(data) if isinstance(data, str) else bytes(data)
        function, arguments = ("deploy", {}) if receipt.contract else self._contracts[name].decode(data)
        events = self._contracts[name].logged(receipt)
        for event, fields in events:
            if name == "Pool":
                self._note_event(event, fields, arguments)
        if name != "Pool":  # tokens that reach or leave the vault without the pool are the market's doing
            vault = self._stage.vault.address
            for move in self._stage.token.events(receipt, "Transfer"):
                self.market_gain += move["value"] * ((move["receiver"] == vault) - (move["sender"] == vault))
        names = list(dict.fromkeys(event for event, _ in events))
        call = sent["from"].lower(), name, function, arguments
        self.transactions.append(
            DecodedCall(block, to_hex(receipt.transaction), *call, names, receipt.gas, receipt.succeeded)
        )
        self.count += 1
        self.gas += receipt.gas

    def _note_event(self, event: str, fields: dict[str, Any], arguments: dict[str, Any]) -> None:
        member = fields.get("member", "")
        match event:
            case "Joined":
                self.accounts[member] = MemberAccount(fields["birth_year"], fields["entry_year"], arguments["tokens"])
            case "HeirNamed":
                self.accounts[member].heir = fields["heir"]
            case "DeathReported" | "DeathRefuted" | "DeathRetracted":
                self.accounts[member].died = fields.get("year")
            case "MemberVoted":
                self.votes.setdefault(fields["old"], {})[member] = fields["weight"]
            case "AttestorReplaced":
                self.seats[self.seats.index(fields["old"])] = fields["new"]
            case "Settled":
                self._settled, self.votes = fields, {}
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
        """A settlement logs cohorts and no members, so a member's part is the change in their account."""
        pool = self._stage.pool
        present = {key: a for key, a in self.accounts.items() if not a.gone and a.entry_year <= year + 1}
        now = {key: (pool.read("capital", key), pool.read("due", key)) for key in present}
        q = {born: pool.read("basis_at", year, year - born)[0] / ONE for born in {a.born for a in present.values()}}
        flow = EstateFlow(year, price / (self._opening_price or price), {}, {}, {})
        for key, account in present.items():
            capital, account.due_shares = now[key]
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
        self.year, self._opening_price = year + (not self.closed), price
        self.flow = flow if year >= self._stage.terms.first_year else None
