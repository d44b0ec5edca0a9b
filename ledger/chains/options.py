"""The flags that choose a chain, for every command that has one. This module does not import web3."""

from argparse import ArgumentParser, Namespace
from typing import Any


def add_chain_options(parser: ArgumentParser, *, sends: bool = True) -> None:
    """Add --rpc and --anvil, and for a command that sends transactions also --confirmations and --keystore."""
    purpose = (
        "use this JSON-RPC node, not the embedded chain" if sends else "also check that this node has the same ledger"
    )
    parser.add_argument("--rpc", metavar="URL", help=purpose)
    parser.add_argument(
        "--anvil", action="store_true", help="use Foundry's anvil, which is faster than the embedded chain"
    )
    if sends:
        parser.add_argument(
            "--confirmations",
            type=int,
            metavar="N",
            help="with --rpc, wait for N blocks, counting the transaction's own (default 3; 1 on a development chain)",
        )
        parser.add_argument("--keystore", metavar="FILE", help="sign with the key in this JSON keystore")


def chain_keywords(arguments: Namespace) -> dict[str, Any]:
    """Return the values of those flags, as keywords for the function behind the command."""
    names = ("rpc", "anvil", "confirmations", "keystore")
    return {name: getattr(arguments, name) for name in names if hasattr(arguments, name)}
