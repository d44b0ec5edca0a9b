"""Warns of a members file's unused columns that look as if they change money."""

import re

from simulator.files import Columns, fold, shown, times_a_year
from simulator.scenario.standing import STATUSES, Status

_MONEY = re.compile(
    "spous|partner|dependa|surviv|widow|ehegatt|hinterbl|witwe|death|dead|deceas|died|sterbe|storben|^tod|status"
    "|retir|^ret(?:age|date)|^[nst][pr][ad]$|altersgrenze|endalter|ruhestand|pension|annuit|rente|frequen|zahlw|zahlungs|rhythm|interval"
    "|premium|contr?ib|conts?$|^avc|salary|wage|earning|pay$|beitr|praemie|gehalt|entgelt|lohn|zuschuss|zulage"
    "|^n$|^number$|(?<!ac)counts?$|lives|policies|weight|anzahl|stueck|gewicht|^repeat$"
    "|capital|balance|value|amount|lump|bonus|benefit|reserve|kapital|guthaben|betrag|wert$|summe|rueckstellung"
    "|leav|left|exit|transfer|surrender|currency|escalat|guarant|austritt|ausgesch|abgang|storn|waehrung|garant"
)
"""The stems of such headings."""
_LABEL = re.compile("name|(?:id|nr|no|ref|nummer|.number)$|marital")
_DEAD = {fold(word) for word, status in STATUSES.items() if status is Status.DEAD and len(word) > 3}


def _looks_like_money(heading: str, cells: list[str]) -> bool:
    """Whether the heading has such a stem or a unit, or the column sorts members into monthly payers or the dead."""
    words = [cell for cell in cells if len(cell) < 17] if len(cells) <= 30 else []
    if any(times_a_year(word) not in (None, 1) or fold(word) in _DEAD for word in words):
        return True
    has_unit = times_a_year(heading) is not None or not set("%€$£").isdisjoint(heading)
    return (has_unit or bool(_MONEY.search(fold(heading)))) and not _LABEL.search(fold(heading))


def warn_of_unused(columns: Columns) -> None:
    """Add one warning for all such columns, with the lines that use one of them or put the doubt to rest."""
    doubtful = [heading for heading, cells in columns.unused.items() if _looks_like_money(heading, cells)][:20]
    if doubtful:
        columns.warnings.append(
            f"{columns.sheet.title}: these columns are not used, but look as if they change money: "
            f"{', '.join(map(shown, doubtful))}. Say in `columns` what one means, or choose rows by it with `where`. "
            f"If none matters, write: {columns.advice(columns=dict.fromkeys(doubtful, False))}"
        )
