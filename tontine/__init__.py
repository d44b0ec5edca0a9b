"""Simulate, operate and audit annuity pools.

This package has every public name of `simulator` and of `ledger`. Each is imported when it is first used. Both have an
`audit`, and this is that of `simulator`, which includes the other.
"""

from typing import TYPE_CHECKING, Any

import ledger as _ledger
import simulator as _simulator

__version__: str

if TYPE_CHECKING:
    from ledger import Audit as Audit
    from ledger import statement as statement
    from ledger import verification_page as verification_page
    from ledger import verify as verify
    from simulator import *  # noqa: F403
else:
    # A type checker must not see these: it would accept any name, and export none.
    _HOMES = {name: package for package in (_ledger, _simulator) for name in package.__all__}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            from importlib.metadata import version

            return version("tontine")
        if name not in _HOMES:
            raise AttributeError(f"module 'tontine' has no attribute {name!r}")
        return getattr(_HOMES[name], name)

    def __dir__() -> list[str]:
        return __all__
