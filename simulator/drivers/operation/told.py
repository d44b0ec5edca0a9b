"""What one settlement is told."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simulator.drivers.operation.fund_value import Value
from simulator.drivers.operation.market import Rate
from simulator.inputs.files import FileOptions, file_options

File = str | os.PathLike[str] | Mapping[str, Any]
"""A file's name, or a dict of `file` and its options."""


@dataclass(frozen=True, kw_only=True)
class Told:
    """All that a settlement is told. It has either `returns` or a `value`."""

    returns: Rate | Mapping[str, Rate] | None
    value: Value | Mapping[str, Value] | None
    inflation: Rate | None
    events: Sequence[FileOptions]
    again: Sequence[FileOptions]
    """Events files whose contributions may repeat earlier ones."""
    members: FileOptions | None
    changes: Mapping[str, object]

    def described(self, changes: object) -> str:
        """Return the inputs in a few words, which name no member."""
        given = {
            "return": self.returns,
            "value": self.value,
            "inflation": self.inflation,
            "events": " and ".join(Path(each.file).name for each in self.events) or None,
            "again": " and ".join(Path(each.file).name for each in self.again) or None,
            "members": None if self.members is None else Path(self.members.file).name,
            "set": changes or None,
        }
        return ", ".join(f"{name} {value}" for name, value in given.items() if value is not None)


def files_of(events: File | Sequence[File] | None) -> list[FileOptions]:
    """Return the options of no file, of one or of several."""
    if isinstance(events, str | os.PathLike | Mapping):
        return [file_options(events)]
    return [file_options(each) for each in events or ()]
