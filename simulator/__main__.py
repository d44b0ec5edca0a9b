"""`tontine` and `python -m simulator`."""

import gc

from simulator.cli import main


def command() -> int:
    """Run `main` in a process of its own, with less collecting of garbage.

    Imports and ledgers make millions of objects, and next to no cyclic garbage.
    """
    gc.set_threshold(1_000_000)
    status = main()
    gc.freeze()  # spares the collection at exit
    return status


if __name__ == "__main__":
    raise SystemExit(command())
