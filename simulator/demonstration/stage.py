"""The chain, the three contracts and the keys of the demonstration, and the record of what is done with them."""

from collections.abc import Mapping
from pathlib import Path

from ledger.chains.chain import Reverted, Sender
from ledger.chains.connection import connect
from ledger.chains.keys import development_account
from ledger.chains.receipt import Receipt
from ledger.chains.signing import Account
from ledger.hashing import to_hex
from ledger.model.records import ONE
from ledger.self_running import DAY, RULES, YEAR, Contract, PoolTerms
from simulator.demonstration.narration import Chapter, NarratedLine
from simulator.errors import CheckError, InputError
from simulator.inputs.load import load_scenario
from simulator.mortality import annuity_factors
from simulator.scenario import MONEY, Scenario

MARKET = "market"
STRANGER = "stranger"
SUPPLY = 10**9 * MONEY
QUORUM = 2
_FIRST_KEY = 1000  # clear of the account that `tontine run` uses on a development node


def demo_scenario(rule: str, seed: int, changes: Mapping[str, object] | None = None) -> Scenario:
    """Return the demonstration's scenario under one of the pool's rules."""
    if rule not in RULES:
        raise InputError(f"the self-running pool has no rule {rule!r}. Choose {' or '.join(RULES)}.")
    keys = {"pool.rule": rule, **(changes or {})}
    return load_scenario(Path(__file__).with_name("pool.toml"), seed=seed, changes=keys)


class StagedPool:
    """A pool that is deployed on a development chain, with keys that are known by name."""

    def __init__(self, scenario: Scenario, rpc: str | None, first_age: int) -> None:
        self.chain = connect(rpc)
        if not self.chain.is_development:
            raise InputError(
                f"chain {self.chain.chain_id} is not a development chain. The demonstration has to move the clock "
                "by years and to fund accounts whose keys everybody knows, so nothing was sent. "
                "Give the URL of a node such as anvil, or leave out --rpc."
            )
        self.keys: dict[str, Sender] = {}
        self.receipts: list[Receipt] = []
        self.year = scenario.start_year - 1
        self.chapter = Chapter("The founding")
        self.attestors = ["Attestor 1", "Attestor 2", "Attestor 3"]

        q = scenario.cohorts[0].best_estimate.rates(first_age)
        annuity = annuity_factors(q, 1 / (1 + scenario.interest))
        self.basis = [[round(figure * ONE) for figure in figures.tolist()] for figures in (q, annuity)]
        self.terms = PoolTerms(
            rule=RULES[scenario.rule],
            first_year=scenario.start_year,
            start=self.chain.time() + 30 * DAY,
            first_age=first_age,
            last_age=scenario.cohorts[0].last_age,
        )
        self.token = self._deploy("Token", "A token is deployed", SUPPLY)
        self.vault = self._deploy("Vault", "A vault for the token is deployed", self.token.address)
        seats = [self.address(attestor) for attestor in self.attestors]
        self.pool = self._deploy(
            "Pool", "The pool is deployed, with no owner", self.vault.address, seats, QUORUM, self.terms
        )

    def key(self, name: str) -> Sender:
        """Return the key with this name. It is made, and given ether, when it is first asked for."""
        if name not in self.keys:
            key = Sender(self.chain, self.new_account())
            self.chain.fund(key.address)
            self.keys[name] = key
        return self.keys[name]

    def new_account(self) -> Account:
        """Return the next key: a small number that anyone can guess, so that the story repeats to the last hash."""
        return development_account(_FIRST_KEY + len(self.keys))

    def address(self, name: str) -> str:
        """Return the address of the key with this name."""
        return self.key(name).address

    def send(self, name: str, contract: Contract, function: str, *args: object) -> Receipt:
        """Call a contract with the key of this name, and record the receipt. Raises `Reverted`."""
        receipt = contract.send(self.key(name), function, *args)
        self.receipts.append(receipt)
        return receipt

    def attest(self, function: str, *args: object) -> Receipt:
        """Have a quorum vote, and return the receipt of the deciding vote."""
        votes = [self.send(name, self.pool, function, *args) for name in self.attestors[:QUORUM]]
        return votes[-1]

    def refusal(self, name: str, function: str, *args: object) -> Reverted:
        """Send a transaction that the pool must refuse, and return its refusal."""
        try:
            self.send(name, self.pool, function, *args)
        except Reverted as refusal:
            if refusal.receipt:
                self.receipts.append(refusal.receipt)
            return refusal
        raise CheckError(f"the pool allowed a call of {function} that it must refuse")

    def pay_in(self, name: str, heir: str, birth_year: int, tokens: int) -> Receipt:
        """Give a key its tokens, and have it join with them."""
        self.send(MARKET, self.token, "transfer", self.address(name), tokens)
        self.send(name, self.token, "approve", self.pool.address, tokens)
        shares = self.vault.read("previewDeposit", tokens)
        return self.send(name, self.pool, "join", birth_year, self.address(heir), tokens, shares)

    def move_market(self, growth: float) -> tuple[Receipt, int]:
        """Move the vault's price by a factor, and return the tokens that it gains. The pool is not told."""
        assets = self.vault.read("totalAssets") + 1  # the price counts one virtual token
        gain = max(round(assets * growth), 1) - assets
        if gain >= 0:
            return self.send(MARKET, self.token, "transfer", self.vault.address, gain), gain
        return self.send(MARKET, self.vault, "lose", -gain), gain

    def settle(self, year: int, last: bool) -> Receipt:
        """Have a stranger settle a year as soon as that is allowed. After the last one no basis comes."""
        allowed_from = self.terms.settles(year)
        if last:
            allowed_from += self.terms.refutation
        self.wait_until(allowed_from)
        return self.send(STRANGER, self.pool, "settle")

    def wait_until(self, time: int) -> None:
        """Move the chain's clock to this time, unless it is there already."""
        seconds = time - self.chain.time()
        if seconds > 0:
            self.chain.advance_time(seconds)

    def time_of(self, calendar_time: float) -> int:
        """Return the chain's time for a time in calendar years."""
        return self.terms.start + round((calendar_time - self.terms.first_year) * YEAR)

    def say(
        self,
        event: str,
        text: str,
        receipt: Receipt | None = None,
        tokens: int | None = None,
        member: str | None = None,
    ) -> None:
        """Add a line to the present chapter. `tokens` is in millionths."""
        line = NarratedLine(
            year=self.year,
            event=event,
            member=member,
            text=text,
            tokens=None if tokens is None else tokens / MONEY,
            transaction=to_hex(receipt.transaction) if receipt else None,
            gas=receipt.gas if receipt else None,
        )
        self.chapter._lines.append(line)

    def _deploy(self, name: str, text: str, *args: object) -> Contract:
        contract = Contract(name, self.key(MARKET), *args)
        self.receipts.append(contract.creation)
        self.say("deployment", text, contract.creation)
        return contract
