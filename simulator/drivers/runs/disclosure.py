"""Warns before a node is sent books from which members' illnesses can be worked out."""

from ledger.errors import warn_now
from simulator.scenario import Scenario

_WARNING = (
    "this pool has [health] and a members file, and its ledger goes onto a node. Whoever can read that chain and "
    "knows the members' capital can work out who fell ill and when, without the register. No erasure undoes that. "
    "Stop now unless all who can read the chain may see health records; without --rpc the ledger stays in its folder. "
    "docs/concepts/erasure.md says more."
)


def warn_of_disclosure(scenario: Scenario, rpc: str | None, *, adds_members: bool = False) -> None:
    """Warn if a pool with health records and a members file goes onto a node. Call it before anything is sent.

    `adds_members` says that a settlement brings a members file of its own.
    """
    has_members_file = adds_members or scenario.settings.get("pool", {}).get("members") is not None
    if rpc is not None and scenario.health is not None and has_members_file:
        warn_now(_WARNING)
