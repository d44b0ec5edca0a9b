"""A local worker. It reads the packed plan, then numbers of batches, then None, which it answers with their summary."""

import os
import pickle
import sys
from contextlib import suppress
from typing import IO

from simulator.drivers.studies.local import send
from simulator.drivers.studies.summary import Summary
from simulator.errors import TontineError


def _serve(orders: IO[bytes], replies: IO[bytes]) -> None:
    plan = pickle.loads(pickle.load(orders))
    summary = Summary()
    send(replies, None)
    try:
        while (number := pickle.load(orders)) is not None:
            plan.do_fast(number, summary)
            send(replies, None)
    except TontineError as error:
        send(replies, error)
    else:
        send(replies, summary)


if __name__ == "__main__":
    # Whatever is printed must not get into the replies. A broken pipe means that the parent has gone.
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)
        _serve(sys.stdin.buffer, pipe)
