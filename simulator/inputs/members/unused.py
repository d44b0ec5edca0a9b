"""Points out a members file's unused columns that look as if they change money."""

import re
from datetime import date

import numpy as np

from simulator.inputs.files import CellError, Columns, fold, is_placeholder, shown, times_a_year
from simulator.inputs.files.dates import parse_date, parse_period
from simulator.inputs.members.lives import Mask, Numbers
from simulator.inputs.members.status import STATUSES, Status, read_status

_MONEY = re.compile(
    "spous|partner|dependa|surviv|widow|ehegatt|hinterbl|witwe|death|dead|deceas|died|sterbe|storben|^tod|status"
    "|retir|^ret(?:age|date)|^[nst][pr][ad]$|altersgrenze|endalter|ruhestand|pension|annuit|rente|frequen|zahlw|zahlung|rhythm|interval"
    "|premium|contr?ib|conts?$|^avc|salary|wage|earning|pay$|beitr|praemie|gehalt|entgelt|lohn|zuschuss|zulage"
    "|^n$|^number$|(?<!ac)counts?$|lives|policies|weight|anzahl|stueck|gewicht|^repeat$"
    "|capital|balance|value|amount|lump|bonus|benefit|reserve|kapital|guthaben|betrag|wert$|summe|rueckstellung"
    "|leav|left|exit|transfer|surrender|currency|escalat|guarant|austritt|ausgesch|abgang|storn|waehrung|garant"
    "|payment|oneoff|topup|deposit|paidin|withdraw|terminat|cancel|einmal|einlage|entnahme|kuendig"
)
"""The stems of such headings."""
_START = re.compile(
    "first(?:pay|pension|instal|annuit)|(?:pay|pension|annuity|benefit|income).*(?:start|from|begin)|commenc|vesting"
    "|start.*(?:pay|pension|annuity|benefit)|erst.*(?:zahlung|rente)|(?:zahl|leistung|rente|bezug).*(?:beginn|start|ab$)"
    "|beginn.*(?:zahl|leistung|rente)"
)
"""The stems of headings that may be the date of the first pension, and may be that of the first premium."""
_NOTHING = re.compile(r"[\W0]*(?:eur|chf|gbp|usd)?[\W0]*|no|nein|false|falsch", re.IGNORECASE)
_LABEL = re.compile("name|(?:id|nr|no|ref|nummer|.number)$|marital")
_DEAD = {fold(word) for word, status in STATUSES.items() if status is Status.DEAD and len(word) > 3}


def looks_like_money(heading: str, cells: list[str]) -> bool:
    """Return whether the heading has such a stem or a unit, or the cells name a frequency or a death."""
    words = [cell for cell in cells if len(cell) < 17] if len(cells) <= 30 else []
    if any(times_a_year(word) not in (None, 1) or fold(word) in _DEAD for word in words):
        return True
    has_unit = times_a_year(heading) is not None or not set("%€$£").isdisjoint(heading)
    has_stem = any(stems.search(fold(heading)) for stems in (_MONEY, _START))
    return (has_unit or has_stem) and not _LABEL.search(fold(heading))


def says_something(columns: Columns, name: str) -> Mask:
    """Return whether each row's cell is more than empty, a dash, a zero or a no."""
    texts = columns.text(name)
    said = {text: bool(text) and not is_placeholder(text) and not _NOTHING.fullmatch(text) for text in set(texts)}
    return np.fromiter(map(said.__getitem__, texts), bool, len(texts))


def _year_of_first_january(text: str, day_zero: date) -> int:
    """Return the year of the first 1 January on or after a date, or 0 for other text. Try both orders."""
    for order in ("day-first", "month-first"):
        try:
            day = parse_period(text, 1980) or parse_date(text, order, 1980, day_zero)
        except CellError:
            continue
        return day.year if (day.month, day.day) == (1, 1) else day.year + 1
    return 0


def refuse_later_starts(columns: Columns, draws_at_once: Mask, entry_year: Numbers) -> None:
    """Refuse to pay a pension at once where an unused column may say that it begins later."""
    for heading, name in columns.watched.items():
        if not _START.search(fold(heading)):
            continue
        texts = columns.text(name)
        years = {text: _year_of_first_january(text, columns.sheet.day_zero) for text in set(texts)}
        later = np.array([years[text] for text in texts], np.int64) > entry_year
        later &= columns.sound & draws_at_once & (read_status(columns) != Status.PENSIONER)
        if later.any():
            columns.refuse_once(
                later,
                f"the member would draw a pension at once, but the unused column {shown(heading)} says "
                f"{shown(texts[later.argmax()])}. If that is the date of the first pension, write: "
                f"{columns.advice(columns={'retirement_date': heading})}\n"
                f"  If it has nothing to do with the pension, write: {columns.advice(columns={heading: False})}",
            )


def warn_of_unused(columns: Columns) -> None:
    """Add one warning for all such columns, with the lines that use one of them or put the doubt to rest."""
    doubtful = [heading for heading, name in columns.watched.items() if says_something(columns, name).any()][:20]
    if doubtful:
        columns.warnings.append(
            f"{columns.sheet.title}: these columns are not used, but look as if they change money: "
            f"{', '.join(map(shown, doubtful))}. Say in `columns` what one means, or choose rows by it with `where`. "
            f"If none matters, write: {columns.advice(columns=dict.fromkeys(doubtful, False))}"
        )
