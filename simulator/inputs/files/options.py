"""A tabular file's name, with the options that decide what the file leaves open."""

import os
import re
import shlex
import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from simulator.errors import InputError
from simulator.inputs.files.dates import Order
from simulator.inputs.files.numbers import Mark
from simulator.inputs.files.selection import Selection, Value
from simulator.inputs.files.settings import check_settings
from simulator.inputs.files.toml import paste

_Codes = Annotated[
    dict[str, Value],
    BeforeValidator(lambda codes: {str(k): v for k, v in codes.items()} if isinstance(codes, Mapping) else codes),
]


class FileOptions(Selection):
    """A tabular file and its options. A bare name stands for `{ file = name }`."""

    file: str = Field(min_length=1)
    sheet: str | int | None = None
    decimal: Mark | None = None
    dates: Order | None = None
    encoding: str | None = None
    units: dict[str, Literal["one", "per-cent", "cents", "thousands", "millions", "index"]] | None = None
    """For a column's name, the unit of its numbers, whatever its heading says."""
    codes: dict[str, _Codes] | None = None
    """For a column's name, what some of its cells stand for."""
    years_from: dict[str, Annotated[int, Field(ge=1000, le=3000)]] | None = None
    """For a column of dates, the first of the hundred years in which a year of two digits lies."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        options = dict(value) if isinstance(value, Mapping) else {"file": value}
        return {key: os.fspath(item) if isinstance(item, os.PathLike) else item for key, item in options.items()}

    def line(self, key: str | None, **more: Any) -> str:
        """Return the line to paste: the scenario's `key` with these options and `more`.

        A key such as `--members` is a flag, whose value is quoted for a shell. Without a key, only `more` is given.
        """
        options = merged_options({"file": self.file} | self.model_dump(exclude_defaults=True), more)
        if key is None:
            return ", ".join(paste(name, options[name]) for name in more)
        if key.startswith("--"):
            return f"{key} {shlex.quote(paste('flag', options).removeprefix('flag = '))}"
        return paste(key, options)


def merged_options(given: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options `given` with `more` added, at every depth, so that a further code keeps the earlier ones."""
    merged = dict(given)
    for name, item in more.items():
        both_are_tables = isinstance(item, Mapping) and isinstance(given.get(name), Mapping)
        merged[name] = merged_options(given[name], item) if both_are_tables else item
    return merged


def file_options(source: str | os.PathLike[str] | Mapping[str, Any]) -> FileOptions:
    """Return the checked options of a file that is given as a path, as a dict with `file`, or as that in TOML."""
    if isinstance(source, str) and re.match(r"\{.*=", source):
        try:
            source = tomllib.loads(f"options = {source}")["options"]
        except (ValueError, RecursionError):
            example = '{ file = "a.xlsx", sheet = "May" }'
            raise InputError(f"{source:.100} is not TOML. Write a file with its options as in {example}.") from None
    return check_settings(
        source if isinstance(source, Mapping) else {"file": source}, FileOptions, "the file's options"
    )
