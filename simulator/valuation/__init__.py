"""Reserves, surplus, the activity bonus and premium dynamics: mathematics with no chance and no clock."""

from simulator.valuation.activity import bonus
from simulator.valuation.estimates import estimate_acceptance
from simulator.valuation.premiums import doubling, dynamics, dynamics_distribution
from simulator.valuation.reserves import reserve
from simulator.valuation.sources import surplus

__all__ = ["bonus", "doubling", "dynamics", "dynamics_distribution", "estimate_acceptance", "reserve", "surplus"]
