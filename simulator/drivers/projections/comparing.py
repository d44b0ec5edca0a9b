"""The public `compare`. It has a module of its own, so that it imports no more than it needs."""

from simulator.drivers import comparisons
from simulator.drivers.projections import taking_pools

compare = taking_pools(comparisons.compare)
