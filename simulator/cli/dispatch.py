"""Finds the command, runs it, and turns failures into a message and an exit status.

Each command is a module here with `add_arguments(parser)` and `execute(args) -> int`. Only the chosen
one is imported, and it imports what is slow inside `execute`, so that help is instant.
"""

import argparse
import difflib
import importlib
import io
import os
import sys
from collections.abc import Sequence

from simulator.cli.output import as_sentence, note
from simulator.errors import InputError, SurroundingsError, TontineError, command_line

COMMANDS = {
    "run": "simulate a pool, settle each period on the ledger and write the results",
    "operate": "settle a real pool one period at a time, and list its payments",
    "review": "set actual against expected deaths, and suggest a scale for each table",
    "audit": "replay a run's ledger and check its books, its register and its inputs",
    "statement": "show one member's account, or write it with its proofs",
    "verify": "check a member's statement against a head hash",
    "study": "simulate many possible futures and give the range of their results",
    "compare": "set a pool's rules beside an insured annuity and drawdown, and write a board paper",
    "fairness": "give each kind of member's expected gain in the first year",
    "table": "show a mortality table with its annuity factors",
    "reserve": "give a contract's reserves by Thiele's equations, with or without deleted information",
    "surplus": "say where a contract's surplus comes from, and what premium dynamics is worth",
    "dynamics": "give the expected premiums under premium dynamics",
    "bonus": "value an activity bonus whose data are deleted after a time",
    "demo": "narrate a pool that holds its own money, or let a class play it in a browser",
    "export": "write the results of a run or a study as an Excel workbook",
    "example": "list the shipped examples, or print one to start from",
}
_INTERRUPTED = 130


class _Version(argparse.Action):
    """--version, which looks the version up only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("tontine", version("tontine"))
        parser.exit()


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Return the parser. It lists every command, but knows the arguments of the chosen one alone."""
    parser = argparse.ArgumentParser(
        prog="tontine",
        description="Simulate annuity pools whose every settlement is computed and recorded by a smart contract.",
        epilog="Start with `tontine run`. Exit status: 0 done, 1 a check found a fault, 2 bad input, "
        "3 the node, the scheduler or the disk failed.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=as_sentence(purpose))
        if name == chosen:
            module = importlib.import_module(f"simulator.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    return parser


def _dispatch(words: Sequence[str]) -> int:
    """Run the command that the words name, and return its exit status."""
    chosen = words[0] if words and not words[0].startswith("-") else None
    if chosen is not None and chosen not in COMMANDS:
        nearest = difflib.get_close_matches(chosen, COMMANDS, 1)
        remedy = f"Did you mean `tontine {nearest[0]}`?" if nearest else "`tontine --help` lists the commands."
        raise InputError(f"there is no command {chosen!r}. {remedy}")
    parser = _parser(chosen)
    args, unknown = parser.parse_known_args(words)
    if unknown:
        command = f"tontine {chosen}" if chosen else "tontine"
        message = f"`{command}` does not take {' '.join(unknown)}. Its --help lists the flags."
        if hasattr(args, "set"):
            message += " A key of the scenario is changed with --set, as in --set years=10."
        raise InputError(message)
    if args.command is None:
        parser.print_help()
        return 0
    status: int = args.execute(args)
    sys.stdout.flush()
    return status


@command_line()
def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a narrow code page must not cost a finished result
    try:
        return _dispatch(sys.argv[1:] if argv is None else argv)
    except TontineError as error:
        note(f"error: {error}")
        return error.exit_status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader, `head` say, has had enough
        return 0
    except OSError as error:
        from ledger.disk import failure

        unplaced = f"{error.strerror or error}. Check the permissions and the free space."
        note(f"error: {failure(error.filename, error) if error.filename else unplaced}")
        return SurroundingsError.exit_status
    except MemoryError:
        note("error: the memory ran out. Close other programs, or take fewer members, paths or workers.")
        return SurroundingsError.exit_status
    except KeyboardInterrupt as interrupt:
        note(" ".join(["interrupted.", *getattr(interrupt, "__notes__", [])]))
        return _INTERRUPTED
