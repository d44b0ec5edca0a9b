"""The SimPy processes of a pool, and the events that they emit."""

from simulator.events.simulation import Process, new_world, simulate_events
from simulator.events.streams import stream
from simulator.events.world import PeriodEvents, Phase, World

__all__ = ["PeriodEvents", "Phase", "Process", "World", "new_world", "simulate_events", "stream"]
