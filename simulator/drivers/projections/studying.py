"""The public `study`. It has a module of its own, so that it imports no more than it needs."""

from simulator.drivers import studies
from simulator.drivers.projections import taking_pools

study = taking_pools(studies.study)
