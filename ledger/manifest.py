"""run.json: what a run was made from, and what its ledger came to. It is written last, so it marks a finished run."""

import json
import os
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ledger.errors import InputError
from ledger.folder import (
    FORMAT,
    MANIFEST,
    UNDER_WAY,
    UNFINISHED,
    WHICH_FOLDER,
    Damaged,
    how_to_finish,
    json_hash,
    plain_file,
    read_json,
)


class Strict(BaseModel):
    """JSON that must have exactly these fields, of exactly these types."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)


class CohortName(Strict):
    """What the ledger knows only by its number."""

    name: str
    birth_year: int = Field(gt=-(10**6), lt=10**6)


class LedgerYear(Strict):
    """One settlement: a year, or one of its periods."""

    year: int
    root: str
    head: str
    gas: int
    transactions: list[str]
    period: int = 1


class LedgerFacts(Strict):
    """Where the ledger is, and each of its settlements."""

    build: str
    chain_id: int
    operator: str
    contract: str
    years: list[LedgerYear]
    closed: bool = True


class Declaration(Strict):
    """Something that the operator put on record with a settlement, such as a new table. That period's root binds it."""

    year: int
    period: int
    content: dict[str, Any]


class Manifest(Strict):
    """The content of run.json. The fields that have a default came with format 2."""

    format: int
    version: str
    name: str
    seed: int
    head: str | None
    """The present head: that of the closed ledger, or of the last settlement of an open one."""
    notes: list[str]
    warnings: list[str]
    processes: list[str]
    """The names of the user's own processes, which the scenario does not show."""
    scenario: dict[str, Any]
    cohorts: list[CohortName]
    ledger: LedgerFacts | None
    mortality: dict[str, list[str]] = {}
    """What the report says about each mortality table."""
    operated: bool = False
    """Whether it is settled one period at a time, so that it may be open, be amended and end at any time."""
    declarations: list[Declaration] = []
    sealed_files: dict[str, str] = {}
    """The hashes of the side files that the closed ledger's head binds, by name."""
    signed_files: dict[str, str] = {}
    """The hashes of the other side files, such as a report that shows the head. Only the signature binds them."""
    signature: str | None = None
    """The operator's signature on all the rest."""

    @property
    def directory(self) -> list[dict[str, Any]]:
        """Each cohort's name and year of birth, in the ledger's order."""
        return [cohort.model_dump() for cohort in self.cohorts]

    @property
    def scenario_hash(self) -> bytes:
        """The hash of what the pool was started with."""
        started = {"scenario": self.scenario, "seed": self.seed, "processes": self.processes}
        if self.format > 1:
            started["operated"] = self.operated
        return json_hash(started)

    @property
    def signed_hash(self) -> bytes:
        """What `signature` signs."""
        return json_hash(json.loads(self.model_dump_json(exclude={"signature"})))


_Model = TypeVar("_Model", bound=Strict)


def format_of(content: Any, file: str) -> int:
    """Return the format that a manifest or a statement names. Raises `Damaged` unless it is one that we read."""
    found = content.get("format") if isinstance(content, dict) else None
    if type(found) is not int or not 1 <= found <= FORMAT:
        newer = ", which needs a newer tontine" if isinstance(found, int) and found > FORMAT else ""
        raise Damaged(file, f"format 1 to {FORMAT}", f"format {found!r}{newer}")
    return found


def checked(model: type[_Model], content: Any, file: str) -> _Model:
    """Return JSON as a model. Raises `Damaged` where it is of no format that we read, or does not fit."""
    format_of(content, file)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"])
        raise Damaged(file, f"a valid {key}", first["msg"].lower()) from None


def read_manifest(folder: Path) -> Manifest:
    """Read a folder's run.json. Raises `Damaged`."""
    if os.path.lexists(folder / UNFINISHED) and not os.path.lexists(folder / MANIFEST):
        raise Damaged(MANIFEST, "a finished run", f"one that was interrupted or still runs. {how_to_finish(folder)}")
    return checked(Manifest, read_json(plain_file(folder, MANIFEST)), MANIFEST)


def finished_manifest(folder: Path) -> Manifest:
    """Read run.json for whoever wants to use a run, and not to audit it. To them damage is bad input."""
    try:
        return read_manifest(folder)
    except Damaged as damage:
        if os.path.lexists(folder / UNFINISHED):
            raise InputError(f"{folder} holds an unfinished run. {how_to_finish(folder)}") from None
        if os.path.lexists(folder / UNDER_WAY) and not os.path.lexists(folder / MANIFEST):
            raise InputError(
                f"a command on {folder} is under way, or was interrupted. `tontine operate status` says which."
            ) from None
        raise InputError(f"{folder}{os.sep}{damage}. {WHICH_FOLDER}") from None
