"""A client for the self-running pool, its token and its vault."""

from typing import Any, NamedTuple

from ledger.build import current_build
from ledger.chains.chain import Chain, Sender
from ledger.chains.receipt import Receipt

DAY = 86_400
YEAR = 31_556_952
"""The length of the pool's year, in seconds."""
PRICED_SHARES = 10**30
"""The price in a `Settled` event is the tokens that this many vault shares are worth."""
RULES = {"super-collective": 1, "overlay": 2}


class Terms(NamedTuple):
    """What is fixed when a pool is deployed. contracts/Pool.vy describes the fields."""

    rule: int
    first_year: int
    start: int
    first_age: int
    last_age: int
    minimum: int = 0
    reporting: int = 30 * DAY
    refutation: int = 30 * DAY
    silence: int = 200 * DAY

    def begins(self, year: int) -> int:
        return self.start + (year - self.first_year) * YEAR

    def settles(self, year: int) -> int:
        """The time from which `year` may be settled, if it was opened before its end."""
        return self.start if year < self.first_year else self.begins(year + 1) + self.reporting + self.refutation


class Contract:
    """A new deployment of a shipped contract: `Pool`, `Token` or `Vault`."""

    def __init__(self, name: str, deployer: Sender, *args: object) -> None:
        self._build = current_build(name)
        self._chain: Chain = deployer.chain
        self.creation = deployer.send(None, self._build.deployment(*args))
        self.address = str(self.creation.contract)

    def send(self, sender: Sender, function: str, *args: object) -> Receipt:
        """Have a transaction mined. Raises `Reverted`."""
        return sender.send(self.address, self._build.calldata(function, *args))

    def read(self, function: str, *args: object) -> Any:
        return self._build.result(function, self._chain.call(self.address, self._build.calldata(function, *args)))

    def events(self, receipt: Receipt, name: str) -> list[dict[str, Any]]:
        """The fields of each event of this name that this contract logged in a transaction."""
        own = [log for log in receipt.logs if log.address == self.address]
        return [fields for event, fields in self._build.events(own) if event == name]
