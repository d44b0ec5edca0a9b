"""The sharing rules. Each is one file here, named as in `Rule`, with a counterpart in contracts/rules.

Start with `sharing`, which says what a rule decides, and then read `homogeneous`, the simplest.
"""

import importlib
from functools import cache

from ledger.model.records import Rule
from simulator.settlement.rules.sharing import SharingRule, Stake

__all__ = ["SharingRule", "Stake", "sharing_rule"]


@cache
def sharing_rule(number: int) -> SharingRule:
    """Return the rule with this number. Under the corridor it is the one by which the savers share."""
    listed = Rule.SUPER_COLLECTIVE if number == Rule.CORRIDOR else Rule(number)
    module = importlib.import_module(f"{__name__}.{listed.name.lower()}")
    class_name = listed.name.title().replace("_", "")
    rule: SharingRule = getattr(module, class_name)()
    return rule
