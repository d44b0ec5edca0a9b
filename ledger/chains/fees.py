"""What a transaction offers to pay, at first and when it is signed again. All fees are in wei for a unit of gas.

A node takes a replacement only if it offers a tenth more, and nodes differ in what must rise. geth looks at the
ceiling (`maxFeePerGas`) and at the tip. Besu looks at the price that would be paid now, which is the base fee plus the
tip, up to the ceiling. A rise here meets both rules.
"""

from collections.abc import Mapping
from typing import NamedTuple

ETHER = 10**18
FEE_CAP = ETHER
"""geth refuses a transaction that could cost more than this, unless it was started with another --rpc.txfeecap."""
FIRST_OFFER_CAP = FEE_CAP // 2
"""A first offer stays below this where it can. That leaves room for six rises under `FEE_CAP`."""


class GasPrices(NamedTuple):
    """What a node asks for now. `base_fee` is None on a chain that has none."""

    suggested: int
    base_fee: int | None

    def first_offer(self, gas: int) -> dict[str, int]:
        """Return the fee fields of a new transaction with this gas limit."""
        if self.base_fee is None:
            return {"gasPrice": self.suggested}
        tip = max(self.suggested - self.base_fee, 0)
        # The ceiling is generous, since a signed transaction may wait in the journal for a resume.
        generous = min(4 * self.base_fee + tip, FIRST_OFFER_CAP // gas)
        covers_next_block = self.base_fee + self.base_fee // 8 + tip
        return {"maxFeePerGas": max(generous, covers_next_block), "maxPriorityFeePerGas": tip}

    def higher_offer(self, gas: int, earlier: Mapping[str, int]) -> dict[str, int]:
        """Return the fee fields that replace `earlier`: today's, and at least an eighth more, up to the cap."""
        today = self.first_offer(gas)
        fees = {name: max(_raised(fee), today.get(name, 0)) for name, fee in earlier.items()}
        if "maxFeePerGas" in earlier and self.base_fee is not None:
            price = min(self.base_fee + earlier["maxPriorityFeePerGas"], earlier["maxFeePerGas"])
            fees["maxPriorityFeePerGas"] = max(fees["maxPriorityFeePerGas"], _raised(price) - self.base_fee)
        # Where even a first offer is above the cap, only a node with a higher cap is of use.
        most = FEE_CAP if cost(gas, today) <= FEE_CAP else 2 * cost(gas, today)
        return {name: min(fee, most // gas) for name, fee in fees.items()}


def cost(gas: int, fees: Mapping[str, int]) -> int:
    """Return the most that a transaction can cost, in wei."""
    return gas * max(fees.values())


def _raised(fee: int) -> int:
    """Return an eighth more than a fee.

    That is still a tenth more if the base fee rises by a block's most before the node looks.
    """
    return fee + fee // 8 + 1
