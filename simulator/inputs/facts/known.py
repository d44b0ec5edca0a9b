"""What is known of the members in a file of facts: all that the validator asks of a scenario or an operated pool."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from simulator.inputs.facts.placing import Flags
from simulator.scenario.facts import Event
from simulator.scenario.timing import Numbers, Times


class Occurrence(NamedTuple):
    """When each row's member has a fact of some kind, and how we know."""

    time: Times
    """Infinity if they never have it, and minus infinity if an earlier settlement has booked it."""
    source: Callable[[int], str]
    """Gives a row's evidence for a message, such as "in 2027 (line 3)"."""


@dataclass(frozen=True, kw_only=True)
class Known:
    """Each column has a value for each row of the file, about that row's member. Periods go by serial number."""

    sections: Collection[str]
    """Those of the sections that kinds of fact need which the scenario has."""
    most_refusals: int | None
    """After so many refusals in a row the option of an increase is lost. None if there is no such option."""
    entry: Numbers
    """The period in which the member enters."""
    first_pension: Numbers
    """The period for which it is planned."""
    pays_premium: Flags
    has_classes: Flags
    """Whether the member's cohort has health classes."""
    has_record: Flags
    """Whether a health record exists from before this file."""
    last_year: Numbers
    """The year in which the member has the table's last age. `NEVER` will do for one who is still in an open pool."""
    spouses_last_year: Numbers
    """The same for the spouse, and 0 if there is none."""
    at_last_age: Flags
    spouse_at_last_age: Flags
    """These two say whether the life has the table's last age at the time of the row."""
    last_period: Numbers
    """The period at whose end the member leaves for having the last age."""
    occurrence: Callable[[Event], Occurrence]
    """Says whether an earlier settlement has booked the member's death, or that they have left."""
    refusals: Numbers | None = None
    """How often in a row the member has declined the increase before this file. None means never."""
    is_held: Flags | None = None
    """Whether the member's payments are on hold before this file. None means that nobody's are."""
