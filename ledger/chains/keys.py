"""Where the operator's key comes from. It is never written out, and no message repeats it."""

import getpass
import os
import sys
from pathlib import Path
from typing import NamedTuple

from eth_utils.conversions import to_bytes

from ledger.chains.signing import Account
from ledger.errors import InputError
from ledger.folder import parse_json

KEY_VARIABLE = "TONTINE_PRIVATE_KEY"
PASSWORD_VARIABLE = "TONTINE_KEYSTORE_PASSWORD"
_GUESSABLE = 2**64
_PUBLISHED = """
    0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266 0x70997970c51812dc3a010c7d01b50e0d17dc79c8
    0x3c44cdddb6a900fa2b585dd299e03d12fa4293bc 0x90f79bf6eb2c4f870365e785982e1f101e93b906
    0x15d34aaf54267db7d7c367839aaf71a00a2c6a65 0x9965507d1a55bcc2695c58ba16fb37d819b0a4dc
    0x976ea74026e726554db657fa54763abd0c3a0aa9 0x14dc79964da2c08b23698b3d3cc7ca32193d9955
    0x23618e81e3f5cdf7f54c3d65f7fbc0abf5b21e8f 0xa0ee7a142d267c1f36714e4a8f75612f20a79720
    0xbcd4042de499d14e55001ccbb24a551f3b954096 0x71be63f3384f5fb98995898a86b02fb2426c5788
    0xfabb0ac9d68b0b445fb7357272ff202c5651694a 0x1cbd3b2770909d4e10f157cabc84c7264073c9ec
    0xdf3e18d64bc6a983f673ab319ccae4f1a57c7097 0xcd3b766ccdd6ae721141f452c550ca635964ce71
    0x2546bcd3c84621e976d8185a91a922ae77ecec30 0xbda5747bfd65f08deb54cb465eb87d40e51b197e
    0xdd2fd4581271e230360230f9337d5c0430bf44c0 0x8626f6940e2eb28930efb4cef49b2d1f2c9c1199
"""
"""The twenty accounts whose keys hardhat prints when it starts. anvil prints the first ten."""


class Variables(NamedTuple):
    """The names of the environment variables that may hold a key, and the password of its keystore."""

    key: str
    password: str


PRESENT_KEY = Variables(key=KEY_VARIABLE, password=PASSWORD_VARIABLE)
NEW_KEY = Variables(key="TONTINE_NEW_PRIVATE_KEY", password="TONTINE_NEW_KEYSTORE_PASSWORD")
"""Those of the key to which a pool is handed over."""


def development_account(number: int = 1) -> Account:
    """Return the account whose key is the number itself. Anyone can sign for it."""
    return Account(number.to_bytes(32))


def is_well_known(account: Account) -> bool:
    """Return whether anybody could guess the account's key, or look it up."""
    return int.from_bytes(account.key) < _GUESSABLE or account.address.lower() in _PUBLISHED.split()


def is_well_known_address(address: str) -> bool:
    """Return whether this is the embedded chain's account, or one whose key a development node prints."""
    return address.lower() in (development_account().address.lower(), *_PUBLISHED.split())


def own_account(keystore: str | os.PathLike[str] | None = None, variables: Variables = PRESENT_KEY) -> Account | None:
    """Return the account of a keystore file, else that of the key in the environment, else None."""
    key = os.environ.get(variables.key, "").strip() if keystore is None else _unlock(Path(keystore), variables.password)
    if not key:
        return None
    try:
        return Account(to_bytes(hexstr=key) if isinstance(key, str) else key)
    except Exception:  # noqa: BLE001 - the libraries raise several kinds, and their messages quote the key
        raise InputError(f"{variables.key} is not a private key. Set it to 64 hexadecimal digits.") from None


def _unlock(keystore: Path, password_variable: str) -> bytes:
    """Return the key in a keystore file, with the password from the environment or the terminal."""
    try:
        content = parse_json(keystore.read_bytes())
    except OSError as error:
        raise InputError(f"{keystore}: {error.strerror}. Give the path of a JSON keystore file.") from None
    except ValueError:
        raise InputError(f"{keystore} is not JSON. Give a keystore file, as `cast wallet new` writes it.") from None
    password = os.environ.get(password_variable)
    if password is None:
        if not sys.stdin.isatty():
            raise InputError(f"{keystore} needs a password. Put it in {password_variable}.")
        password = getpass.getpass(f"Password for {keystore}: ")
    import eth_account  # slow to import

    try:
        return bytes(eth_account.Account.decrypt(content, password))
    except (ValueError, KeyError, TypeError, AttributeError, NotImplementedError):
        raise InputError(
            f"{keystore} does not open: the password is wrong, or it is no keystore. Check {password_variable}."
        ) from None
