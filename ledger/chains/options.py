"""The flags that choose a chain, for every command that has one. This module does not import web3."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ledger.errors import InputError

EVMS = {
    "fast": "py-evm with tontine's translation of the bytecode (--evm fast)",
    "stock": "py-evm as it is published (--evm stock)",
    "anvil": "Foundry's anvil (--evm anvil)",
}
"""What can run a private chain, and how a report names each."""


def add_chain_options(parser: ArgumentParser, *, sends: bool = True) -> None:
    """Add --rpc, --evm and --anvil, and for a command that sends transactions --confirmations and --keystore."""
    purpose = (
        "use this JSON-RPC node, not the embedded chain" if sends else "also check that this node has the same ledger"
    )
    parser.add_argument("--rpc", metavar="URL", help=purpose)
    parser.add_argument(
        "--evm",
        choices=EVMS,
        help="what runs the contract: py-evm with translated bytecode (fast, the default), stock py-evm, or anvil",
    )
    parser.add_argument("--anvil", action="store_true", help="short for --evm anvil")
    if sends:
        parser.add_argument(
            "--confirmations",
            type=int,
            metavar="N",
            help="with --rpc, wait for N blocks, counting the transaction's own (default 3; 1 on a development chain)",
        )
        parser.add_argument("--keystore", metavar="FILE", help="sign with the key in this JSON keystore")


def chain_keywords(arguments: Namespace) -> dict[str, Any]:
    """Return the flags that were given, as keywords for the function behind the command."""
    names = ("rpc", "evm", "anvil", "confirmations", "keystore")
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name, None) is not None}


def chosen_evm(evm: str | None, anvil: bool = False) -> str:
    """Return the key of `EVMS` that `--evm` and its short form `--anvil` ask for."""
    if evm is None:
        return "anvil" if anvil else "fast"
    if evm not in EVMS:
        raise InputError(f"--evm is {evm!r}. Give one of {', '.join(EVMS)}.")
    if anvil and evm != "anvil":
        raise InputError(f"--anvil means --evm anvil, and --evm is {evm}. Give only one of the two.")
    return evm
