"""Two keys of an office, made for the tests, and their keystores."""

import json

import eth_account

from ledger.chains.signing import Account
from ledger.hashing import keccak

FORMER = Account(keccak(b"the former administrator"))
NEW = Account(keccak(b"the new administrator"))
PASSWORDS = {"TONTINE_KEYSTORE_PASSWORD": "sesame", "TONTINE_NEW_KEYSTORE_PASSWORD": "sesame"}


def keystore(folder, account):
    """The path of a keystore that is quick to open."""
    path = folder / f"{account.address}.json"
    path.write_text(json.dumps(eth_account.Account.encrypt(account.key, "sesame", kdf="pbkdf2", iterations=2)))
    return path
