"""The chain, journal, register and audit of a pool. It knows nothing of the simulator.

Start with `model`, which has the records and the kinds of entry. `client` sends a period to the contract through
`chains`, in one of the `formats`, and `register` stores the members' entries. `statements` proves one member's account,
and `auditing` checks a whole folder.

The names in `__all__` are the public interface. Each is imported when it is first used, as web3 is slow to import.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ledger.auditing import Audit, audit
    from ledger.statements import statement, verify
    from ledger.statements.page import verification_page

_HOMES = {
    "Audit": "auditing",
    "audit": "auditing",
    "statement": "statements",
    "verification_page": "statements.page",
    "verify": "statements",
}

__all__ = ["Audit", "audit", "statement", "verification_page", "verify"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ledger' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ledger.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
