"""What the operator declares: the assumptions by which a pool is priced from an opening on.

From format 3 on, that opening's root binds them. In format 2 the root of the settlement before it does.
"""

import json
from collections.abc import Mapping
from typing import Any

from ledger.formats.descriptions import DESCRIPTIONS
from ledger.manifest import Declaration, Manifest
from ledger.model.periods import Period
from simulator.drivers.operation.folder import Files, compact, text_hash

Declared = dict[str, Any]
"""Has the changed keys under `set`, the hashes of basis files under `basis`, and appended cohorts under `cohorts`."""
_BASIS = "basis-"


def first_basis(period: Period, basis: Mapping[str, Any]) -> tuple[Files, Declared]:
    """Return the basis file of a pool's first opening, and its declaration."""
    files = _basis_file(period, basis)
    return files, {"basis": _hashes(files)}


def new_assumptions(
    manifest: Manifest,
    period: Period,
    before: Mapping[str, Any],
    basis: Mapping[str, Any],
    changes: Mapping[str, object],
) -> tuple[Files, Declared]:
    """Return the basis file of a later opening, if it needs one, and what is declared for that opening.

    Cohorts that are only appended need no new file, and are declared themselves.
    """
    now = json.loads(json.dumps(basis))  # with lists for tuples, as `before` has
    known = len(before["cohorts"])
    is_otherwise_unchanged = {**now, "cohorts": now["cohorts"][:known]} == before
    files = {} if is_otherwise_unchanged else _basis_file(period, basis)
    declared = {
        "set": dict(changes),
        "basis": unbound_basis(manifest).get("basis", {}) | _hashes(files),
        "cohorts": now["cohorts"][known:] if is_otherwise_unchanged else [],
    }
    return files, {key: value for key, value in declared.items() if value}


def unbound_basis(manifest: Manifest) -> Declared:
    """Return the declaration of the first basis file while no root binds it, as after a start in format 2."""
    has_settled = manifest.ledger is not None and bool(manifest.ledger.years)
    if has_settled or DESCRIPTIONS[manifest.format].binds_opening:
        return {}
    return {"basis": {name: digest for name, digest in manifest.signed_files.items() if name.startswith(_BASIS)}}


def with_declaration(manifest: Manifest, period: Period, declared: Declared) -> Manifest:
    """Return the manifest with what a root of this period binds, if that is anything."""
    if not declared:
        return manifest
    declaration = Declaration(year=period.year, period=period.number, content=declared)
    return manifest.model_copy(update={"declarations": [*manifest.declarations, declaration]})


def _basis_file(period: Period, basis: Mapping[str, Any]) -> Files:
    """Return the stored scenario as a file that is named for the period from which it holds."""
    return {f"{_BASIS}{period}.json": compact(basis)}


def _hashes(files: Files) -> dict[str, str]:
    return {name: text_hash(text) for name, text in files.items()}
