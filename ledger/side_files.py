"""Binds the files of a folder that are no rendering of the ledger: by their hashes, the head and a signature."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.folder import json_hash
from ledger.hashing import to_hex
from ledger.manifest import Manifest

if TYPE_CHECKING:
    from ledger.chains.chain import Sender

_CHUNK_BYTES = 1 << 22


def file_hash(path: Path) -> str:
    """Return the SHA-256 of a file with each CRLF read as LF, so that a copy through Windows or git keeps its hash."""
    digest = hashlib.sha256()
    held_back = b""  # a CR at the end of a chunk, whose LF may begin the next
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            text = held_back + chunk
            held_back = b"\r" if text.endswith(b"\r") else b""
            digest.update(text.removesuffix(b"\r").replace(b"\r\n", b"\n"))
    digest.update(held_back)
    return digest.hexdigest()


def file_hashes(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Return the hashes of those of these files that the folder has."""
    return {name: file_hash(folder / name) for name in sorted(names) if (folder / name).exists()}


def seal_of(hashes: Mapping[str, str]) -> bytes:
    """Return what a ledger is closed with, so that its head binds these files."""
    return json_hash(dict(hashes))


def signed(manifest: Manifest, hashes: Mapping[str, str], sender: Sender) -> Manifest:
    """Add the hashes of the files that the head cannot bind to a manifest, and the operator's signature on it all."""
    manifest = manifest.model_copy(update={"signed_files": dict(hashes)})
    return manifest.model_copy(update={"signature": to_hex(sender.sign_hash(manifest.signed_hash))})
