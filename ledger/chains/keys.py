"""Where the operator's key comes from. It is never written out, and no message repeats it."""

import getpass
import os
import sys
from pathlib import Path

from eth_account import Account
from eth_account.signers.local import LocalAccount

from ledger.errors import InputError
from ledger.folder import parse_json

KEY_VARIABLE = "TONTINE_PRIVATE_KEY"
PASSWORD_VARIABLE = "TONTINE_KEYSTORE_PASSWORD"
_GUESSABLE = 2**64
_FIRST_ANVIL_ACCOUNT = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"


def development_account(number: int = 1) -> LocalAccount:
    """The account whose key is the number itself, as on eth-tester. Anyone can sign for it."""
    account: LocalAccount = Account.from_key(number.to_bytes(32))
    return account


def is_well_known(account: LocalAccount) -> bool:
    return int.from_bytes(account.key) < _GUESSABLE or account.address.lower() == _FIRST_ANVIL_ACCOUNT


def own_account(keystore: str | os.PathLike[str] | None = None) -> LocalAccount | None:
    """The account of a keystore file, else that of the key in the environment, else None."""
    key: str | bytes | None = os.environ.get(KEY_VARIABLE, "").strip() if keystore is None else _unlock(Path(keystore))
    if not key:
        return None
    try:
        account: LocalAccount = Account.from_key(key)
    except Exception:  # noqa: BLE001 - the libraries raise several kinds, and their messages quote the key
        raise InputError(f"{KEY_VARIABLE} is not a private key. Set it to 64 hexadecimal digits.") from None
    return account


def _unlock(keystore: Path) -> bytes:
    try:
        content = parse_json(keystore.read_bytes())
    except OSError as error:
        raise InputError(f"{keystore}: {error.strerror}. Give the path of a JSON keystore file.") from None
    except ValueError:
        raise InputError(f"{keystore} is not JSON. Give a keystore file, as `cast wallet new` writes it.") from None
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None:
        if not sys.stdin.isatty():
            raise InputError(f"{keystore} needs a password. Put it in {PASSWORD_VARIABLE}.")
        password = getpass.getpass(f"Password for {keystore}: ")
    try:
        return bytes(Account.decrypt(content, password))
    except (ValueError, KeyError, TypeError, AttributeError, NotImplementedError):
        raise InputError(
            f"{keystore} does not open: the password is wrong, or it is no keystore. Check {PASSWORD_VARIABLE}."
        ) from None
