"""The chain, the three contracts and the keys of the demonstration, and the record of what is done with them."""

from ledger.chains.chain import Reverted, Sender, connect
from ledger.chains.keys import development_account
from ledger.chains.receipt import Receipt
from ledger.hashing import to_hex
from ledger.pool import DAY, RULES, YEAR, Contract, Terms
from simulator.demonstration.narration import Chapter, Line
from simulator.errors import CheckError, InputError
from simulator.scenario import MONEY, Scenario

MARKET = "market"
SUPPLY = 10**9 * MONEY
QUORUM = 2
_FIRST_KEY = 1000  # clear of the account that `tontine run` uses on a development node


class Stage:
    """A deployed pool. Every key is a small number that anyone can guess, so it runs only on a development chain."""

    def __init__(self, scenario: Scenario, rpc: str | None) -> None:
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

        ages = [cohort.entry_year - cohort.birth_year for cohort in scenario.cohorts]
        start = self.chain.time() + 30 * DAY
        self.terms = Terms(RULES[scenario.rule], scenario.start_year, start, min(ages), scenario.cohorts[0].last_age)
        self.token = self._deploy("Token", "A token is deployed", SUPPLY)
        self.vault = self._deploy("Vault", "A vault for the token is deployed", self.token.address)
        seats = list(map(self.address, self.attestors))
        self.pool = self._deploy(
            "Pool", "The pool is deployed, with no owner", self.vault.address, seats, QUORUM, self.terms
        )

    def key(self, name: str) -> Sender:
        if name not in self.keys:
            self.keys[name] = Sender(self.chain, development_account(_FIRST_KEY + len(self.keys)))
            self.chain.fund(self.keys[name].address)
        return self.keys[name]

    def address(self, name: str) -> str:
        return self.key(name).address

    def send(self, name: str, contract: Contract, function: str, *args: object) -> Receipt:
        self.receipts.append(contract.send(self.key(name), function, *args))
        return self.receipts[-1]

    def attest(self, function: str, *args: object) -> Receipt:
        """Have a quorum vote. Returns the receipt of the deciding vote."""
        return [self.send(name, self.pool, function, *args) for name in self.attestors[:QUORUM]][-1]

    def attempt(self, name: str, text: str, function: str, *args: object) -> None:
        """Send a transaction that the pool must refuse, and say why it did."""
        try:
            self.send(name, self.pool, function, *args)
        except Reverted as refusal:
            self.receipts += [refusal.receipt] if refusal.receipt else []
            self.say("attempt", text, refusal.receipt)
            self.say("refusal", f"  REFUSED: {refusal.reason.removeprefix('pool: ')}")
        else:
            raise CheckError(f"the pool allowed what it must refuse: {text}")

    def wait_until(self, time: int) -> None:
        if (seconds := time - self.chain.time()) > 0:
            self.chain.advance_time(seconds)

    def time_of(self, calendar_time: float) -> int:
        """The chain's time for a time in calendar years."""
        return self.terms.start + round((calendar_time - self.terms.first_year) * YEAR)

    def say(
        self,
        event: str,
        text: str,
        receipt: Receipt | None = None,
        tokens: int | None = None,
        member: str | None = None,
    ) -> None:
        transaction, gas = (to_hex(receipt.transaction), receipt.gas) if receipt else (None, None)
        amount = None if tokens is None else tokens / MONEY
        self.chapter._lines.append(Line(self.year, event, member, text, amount, transaction, gas))

    def _deploy(self, name: str, text: str, *args: object) -> Contract:
        contract = Contract(name, self.key(MARKET), *args)
        self.receipts.append(contract.creation)
        self.say("deployment", text, contract.creation)
        return contract
