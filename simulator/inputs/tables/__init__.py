"""Finds tables, trends and age shifts in publishers' files, by what the files say."""

from simulator.inputs.tables.sources import Sources

__all__ = ["Sources"]
