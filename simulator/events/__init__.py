"""The SimPy processes of a pool, and the events that they emit. They know what is true of each life, and no money.

Start with `world.py`, which has the clock and the order of the phases, and then `simulation.py`, which starts the
processes. Those are in `lives.py` (deaths), `membership.py` (entry, retirement, increases and surrender), `health.py`
and `market.py`. With a history, `replay.py` takes the place of the draws. `streams.py` and `ziggurat.py` give the
random numbers.
"""

from simulator.events.simulation import Process, new_world, simulate_events
from simulator.events.streams import stream
from simulator.events.world import PeriodEvents, Phase, World

__all__ = ["PeriodEvents", "Phase", "Process", "World", "new_world", "simulate_events", "stream"]
