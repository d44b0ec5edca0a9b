"""Lets `study` and `compare` take the folder of an operated pool.

Studies stand below the operation and cannot read its folders, so the pool is opened here and handed down.
"""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from ledger.folder import MANIFEST, UNDER_WAY
from simulator.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def is_pool(source: object) -> bool:
    """Say whether a scenario's place is taken by a folder with a ledger's files."""
    return isinstance(source, str | os.PathLike) and any(Path(source, name).exists() for name in (MANIFEST, UNDER_WAY))


def taking_pools(simulate: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Return the function with an operated pool allowed as its `scenario`."""

    @wraps(simulate)
    def with_pools(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        call = inspect.signature(simulate).bind(*args, **kwargs)
        if is_pool(call.arguments["scenario"]):
            from simulator.drivers.operation.as_scenario import PoolAsItStands

            folder = Path(call.arguments["scenario"])
            out = call.arguments.get("out") or "runs"
            if Path(out).resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{out} lies in the pool's folder, which must stay as it is. Give an --out elsewhere.")
            call.arguments["scenario"] = PoolAsItStands(folder)
        return simulate(*call.args, **call.kwargs)

    return with_pools
