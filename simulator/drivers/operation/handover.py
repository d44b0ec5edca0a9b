"""Hands an operated pool over to a new signing key."""

import os

from ledger.chains.chain import Sender
from ledger.chains.keys import NEW_KEY, own_account
from ledger.formats.descriptions import DESCRIPTIONS
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.recording import Recording
from simulator.errors import InputError


def rekey(folder: Folder, sender: Sender, new_keystore: str | os.PathLike[str] | None) -> list[str]:
    """Make the new key's account the operator of a locked pool, and return notes for the user.

    The key itself is asked for, and not its address, so that a slip cannot hand the pool to nobody.
    """
    manifest, facts = folder.open_ledger()
    state = folder.state(manifest)
    if not DESCRIPTIONS[manifest.format].binds_opening:
        raise InputError(
            f"the pool is in format {manifest.format}, whose contract cannot change its key. "
            "Carry it over with `tontine operate upgrade` first."
        )
    account = own_account(new_keystore, NEW_KEY)
    if account is None:
        raise InputError(f"the new key is missing. Give it with --new-keystore FILE or in {NEW_KEY.key}.")
    successor = Sender(sender.chain, account)

    if successor.address in state["former_keys"]:
        raise InputError(f"{successor.address} has handed the pool over, and cannot take it back. Give a new key.")
    if successor.address != facts.operator:
        Recording(folder, sender, manifest, state).hand_over(successor)
    elif folder.is_unfinished("rekey"):
        Recording(folder, successor, manifest, state).finish()
    else:
        raise InputError(f"the pool is already operated by {successor.address}. To change that, give another new key.")

    notes = [
        f"the pool is now operated by {successor.address}, and the former key can sign nothing. "
        "Publish this address with the head, and give the new key to every later command."
    ]
    if not sender.chain.is_private:
        notes.append("the new key's account pays the fees from now on. See that it has ether.")
    return notes
