"""Models to vary in tests, and a way to read one figure from a result."""

import tomllib

from simulator.inputs.document import locate


def example(name, **changes):
    return tomllib.loads(locate(name).read_text("utf-8")) | changes


def figure(rows, time, state, column="reserve"):
    return rows[(rows.time == time) & (rows.state == state)][column].item()


def makeham(age):
    return 0.00022 + 2.7e-6 * 1.124**age
