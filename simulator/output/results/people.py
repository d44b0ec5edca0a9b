"""Counts the people of a run. The books count someone who is reinstated as an entrant once more."""

from typing import NamedTuple

from ledger.folder import REGISTER, Damaged
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.register.reader import stored_register
from simulator.errors import InputError
from simulator.output.results.flows import takes_money_facts
from simulator.output.results.run_folder import RunFolder


class People(NamedTuple):
    """Who has come into the pool in its settled periods."""

    entered: int
    """Each member counts once."""
    reinstated: int
    """How often someone came back after a death or a surrender that was reported in error."""


def people_of(run: RunFolder) -> People:
    """Return the counts from the register, or from the events of a run that has none."""
    entrants = int(run.pool.entrants.sum())
    if not (takes_money_facts(run) and run.pool.entrants.iloc[1:].any()):
        return People(entered=entrants, reinstated=0)
    has_register = run.manifest.operated or (run.folder / REGISTER).exists()
    entered = _entries_in_register(run) if has_register else int((run.events.event == "entry").sum())
    return People(entered=entered, reinstated=entrants - entered)


def _entries_in_register(run: RunFolder) -> int:
    last = run.pool.iloc[-1]
    try:
        with stored_register(run.folder, DESCRIPTIONS[run.manifest.format]) as register:
            return register.count("entry", until=(int(last.year), int(last.period)))
    except Damaged as damage:
        raise InputError(f"{run.folder / damage.file} cannot be read. `tontine audit` says what is damaged.") from None
