"""`tontine audit`: replays a folder's ledger, and checks its books, its register and its inputs."""

import argparse

from ledger.chains.options import add_chain_options, chain_keywords
from ledger.text import printable
from simulator.cli.changes import add_set_flag, read_changes
from simulator.cli.output import add_json_flag, note, print_rows
from simulator.errors import CheckError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine audit`."""
    parser.add_argument("folder", metavar="DIR", help="the folder of a run or of an operated pool")
    parser.add_argument("--head", metavar="HASH", help="the ledger must end at this head, which you kept elsewhere")
    parser.add_argument("--signer", metavar="ADDRESS", help="the operator's address, as you know it from elsewhere")
    parser.add_argument("--earlier-head", metavar="HASH", help="the ledger must once have had this head")
    parser.add_argument("--scenario", metavar="FILE", help="check against your own copy of the scenario and its files")
    add_set_flag(parser)
    for name in ("members", "events"):
        parser.add_argument(
            f"--{name}",
            metavar="FILE",
            action="extend",
            nargs="+",
            help=f"your own copies of the {name} files that an operated pool was given after its start",
        )
    parser.add_argument("--letters", metavar="DIR", help="make the letters again, and compare those in this folder")
    parser.add_argument("--bank-file", metavar="FILE", help="hold this SEPA file against the newest list of payments")
    parser.add_argument("--payees", metavar="FILE", help="your own copy of the members' accounts, for --bank-file")
    parser.add_argument("--report", metavar="FILE", help="also write a printable report to this HTML file")
    add_chain_options(parser, sends=False)
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Audit the folder and print the findings. The exit status says whether there are any."""
    from simulator.auditing import audit

    result = audit(
        args.folder,
        head=args.head,
        earlier_head=args.earlier_head,
        signer=args.signer,
        scenario=args.scenario,
        changes=read_changes(args.set),
        report=args.report,
        members=args.members,
        events=args.events,
        letters=args.letters,
        bank_file=args.bank_file,
        payees=args.payees,
        **chain_keywords(args),
    )
    if args.json:
        print_rows(result.findings, as_json=True)
        note(result.summary())
    else:
        for finding in result._findings:
            line = printable(f"{finding.place}: expected {finding.expected}, found {finding.found}")
            print(line.replace("\n", "\\n"))
        print(printable(result.summary()))
    return 0 if result.passed else CheckError.exit_status
