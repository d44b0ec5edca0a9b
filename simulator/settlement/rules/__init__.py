"""The sharing rules. Each is one file here, named as in `Rule`, with a counterpart in contracts/rules."""

import importlib
from functools import cache

from ledger.model.records import Rule
from simulator.settlement.rules.sharing import SharingRule, Stake

__all__ = ["SharingRule", "Stake", "sharing_rule"]


@cache
def sharing_rule(number: int) -> SharingRule:
    """The rule with this number. Under the corridor it is the one by which the savers share."""
    name = (Rule.SUPER_COLLECTIVE if number == Rule.CORRIDOR else Rule(number)).name
    module = importlib.import_module(f"{__name__}.{name.lower()}")
    rule: SharingRule = getattr(module, name.title().replace("_", ""))()
    return rule
