"""`tontine demo`: narrates a pool that holds its own money, or lets a class play it in a browser."""

import argparse
import sys
from time import sleep
from typing import Any

from simulator.cli.output import add_json_flag, note, print_rows
from simulator.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine demo`."""
    parser.add_argument("--step", action="store_true", help="wait for Enter after each year")
    parser.add_argument("--rule", help="super-collective (the default in the terminal) or overlay (that of --web)")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="draw other deaths and returns (default 1)")
    parser.add_argument(
        "--rpc",
        metavar="URL",
        help="use a development node such as anvil, and move its clock by years; any other node is refused",
    )
    parser.add_argument("--web", action="store_true", help="let a class play the pool in their browsers")
    parser.add_argument("--port", type=int, metavar="N", help="with --web, the port (default 8000; 0 takes a free one)")
    parser.add_argument(
        "--host",
        metavar="ADDRESS",
        help="with --web, this computer's address on the room's network, so that phones can join (default 127.0.0.1)",
    )
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Serve the classroom's pages, or narrate the pool in the terminal."""
    return _serve(args) if args.web else _narrate(args)


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of these flags that have a value, so that the others keep the function's defaults."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _narrate(args: argparse.Namespace) -> int:
    """Print the pool's story year by year, or its rows as JSON."""
    from simulator.demonstration import Chapter, demo

    if args.host is not None or args.port is not None:
        raise InputError("--host and --port say where --web serves its pages. Add --web, or leave them out.")
    if args.step and args.json:
        raise InputError("--step pauses the narration, and --json prints none. Leave one of them out.")

    def show(chapter: Chapter) -> None:
        """Print a chapter, and with --step wait for Enter."""
        print(f"\n{chapter}", flush=True)
        if args.step and not chapter.last:
            print("\n[Enter] goes on, [Ctrl-C] stops ", end="", file=sys.stderr, flush=True)
            args.step = bool(sys.stdin and sys.stdin.readline())  # at the end of the input, run on

    rows = demo(**_given(args, "rule", "seed", "rpc"), show=None if args.json else show)
    if args.json:
        print_rows(rows.astype(object).where(rows.notna(), None), as_json=True)
    return 0


def _serve(args: argparse.Namespace) -> int:
    """Serve the pages until Ctrl-C ends the lesson."""
    import pandas as pd

    from simulator.demonstration import demo_web

    if args.step:
        raise InputError("--step pauses the narration, and --web has a button for that. Leave one of them out.")
    with demo_web(**_given(args, "rule", "seed", "rpc", "host", "port")) as room:
        if args.host is None:
            note("Only this computer can open the pages. For phones, add --host with its address on the network.")
        else:
            note(
                f"warning: anyone who can reach {args.host} can open the pages, and nothing is encrypted. "
                "Use a network that you trust, and have students give first names only."
            )
        if args.json:
            print_rows(pd.DataFrame([{"lecturer": room.lecturer_url, "students": room.student_url}]), as_json=True)
        else:
            print(f"Lecturer (keep this link to yourself): {room.lecturer_url}\nStudents: {room.student_url}")
        sys.stdout.flush()
        note("Ctrl-C ends the lesson.")
        try:
            while True:
                sleep(60)
        except KeyboardInterrupt:
            return 0
