"""A client for the self-running pool, its token and its vault."""

from contextlib import suppress
from typing import Any, NamedTuple

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError

from ledger.chains.build import current_build
from ledger.chains.chain import Chain, Sender
from ledger.chains.receipt import Receipt

DAY = 86_400
YEAR = 31_556_952
"""The length of the pool's year, in seconds."""
PRICED_SHARES = 10**30
"""The price in a `Settled` event is the tokens that this many vault shares are worth."""
RULES = {"super-collective": 1, "overlay": 2}


class PoolTerms(NamedTuple):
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
        """Return the time at which `year` begins."""
        return self.start + (year - self.first_year) * YEAR

    def next_year(self, time: int) -> int:
        """Return the first year that has not begun at this time, and so the one that an entrant joins."""
        return self.first_year + max(0, (time - self.start) // YEAR + 1)

    def settles(self, year: int) -> int:
        """Return the time from which `year` may be settled, if it was opened before its end."""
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
        """Return what a view returns now."""
        answer = self._chain.call(self.address, self._build.calldata(function, *args))
        return self._build.result(function, answer)

    def events(self, receipt: Receipt, name: str) -> list[dict[str, Any]]:
        """Return the fields of each event of this name that this contract logged in a transaction."""
        return [fields for event, fields in self.logged(receipt) if event == name]

    def logged(self, receipt: Receipt) -> list[tuple[str, dict[str, Any]]]:
        """Return the name and fields of each event that this contract logged in a transaction."""
        return list(self._build.events([log for log in receipt.logs if log.address == self.address]))

    def decode(self, calldata: bytes) -> tuple[str, dict[str, Any]]:
        """Return the function that a transaction calls, and its arguments by name.

        What is no valid call is named `?`.
        """
        function = self._build.function_name(calldata)
        for entry in self._build.abi:
            if entry["type"] == "function" and entry["name"] == function:
                with suppress(DecodingError):
                    values = decode([field["type"] for field in entry["inputs"]], calldata[4:])
                    names = [field["name"] for field in entry["inputs"]]
                    return entry["name"], dict(zip(names, values, strict=True))
        return "?", {}
