"""The units in a heading: per cent, thousands, a currency, or how often in a year an amount is due."""

import re

from simulator.inputs.files.numbers import CURRENCY

POWERS = {"one": 0, "per-cent": -2, "cents": -2, "thousands": 3, "millions": 6, "index": 0}
"""The power of ten of each unit. An index has levels, whose changes are the rates."""
_PER = r"(?:per |a |/ ?)"
_PRO = r"(?:pro |je |im |/ ?)"
_LICH = r"l(?:\.|iche?r?)"
FREQUENCIES = {
    "four-weekly": (13, r"(?:four|4)[- ]?weekly"),
    "fortnightly": (26, r"fortnightly|bi-?weekly"),
    "weekly": (52, rf"weekly|{_PER}week|p[./]?w\.?|wöchent{_LICH}|{_PRO}woche"),
    "monthly": (12, rf"monthly|mthly|{_PER}?month|pcm|p\.? ?/?m\.?|mtl\.?|monat{_LICH}|{_PRO}?monat"),
    "quarterly": (4, rf"quarterly|{_PER}quarter|(?:viertel|1/4[- ]?)j(?:ä|ae)hr{_LICH}|{_PRO}quartal"),
    "half-yearly": (2, rf"half[- ]?yearly|semi[- ]?annual(?:ly)?|(?:halb|1/2[- ]?)j(?:ä|ae)hr{_LICH}"),
    "yearly": (1, rf"yearly|annual(?:ly|i[sz]ed)?|{_PER}(?:year|annum)|p\.? ?a\.?|j(?:ä|ae)hr{_LICH}|{_PRO}jahr"),
}
"""Each frequency's payments a year, and its spellings."""
_PREFIXES = {"monats": 12, "quartals": 4, "vierteljahres": 4, "halbjahres": 2, "jahres": 1, "wochen": 52}
_PREFIX = re.compile("|".join(_PREFIXES), re.IGNORECASE | re.ASCII)
_NO_LETTER_BEFORE = r"(?<![^\W\d_])"
_NO_LETTER_AFTER = r"(?![^\W\d_])"
_OFTEN = [
    (times, re.compile(rf"(?:{_NO_LETTER_BEFORE}|(?=/))(?:{spellings}){_NO_LETTER_AFTER}", re.IGNORECASE))
    for times, spellings in FREQUENCIES.values()
]
_SIGN = rf"(?:{CURRENCY})"
_SCALE = (
    r"(?P<per_cent>%|per ?cent|prozent|pct|v\. ?H\.)"
    rf"|(?P<thousands>(?:{_SIGN} ?)?(?:tsd\.?|tausend|thousands?|(?<![\d.,])(?:1[., ]?|['’])?000['’]?s?)\s*{_SIGN}?"
    rf"|[tk] ?{_SIGN}|{_SIGN} ?k)"
    rf"|(?P<millions>(?:{_SIGN} ?)?(?:mio\.?|millions?|millionen)\s*{_SIGN}?|m{_SIGN}|{_SIGN} ?m(?!\w))"
    r"|(?P<cents>cents?|pence|rappen)"
)
_ANYWHERE = re.compile(rf"(?:{_NO_LETTER_BEFORE}|(?=[%€$£]))(?:{_SCALE})(?![^\W_])", re.IGNORECASE)
_AT_THE_END = re.compile(
    rf"(?:[\s_(\[/,]+(?:in[\s_])?|(?=[%€$£]))(?:{_SCALE}|{CURRENCY}|years|jahren?|p\. ?a\.|[mwfd](?:/[mwfd])+"
    r"|[dmytj]{2,4}(?:[-./][dmytj]{2,4}){2})[)\]]?$",
    re.IGNORECASE,
)
_LEFT_OVER = re.compile(r"[\s,]*(?:[(\[][\s,]*[)\]])?\s*$|\s+(?=[)\]]$)")
"""The commas, blanks and empty brackets that remain where a frequency was taken out."""
_DAY = re.compile(
    r"[\s_(\[,]+(?:(?:per|zum|am|stand|as at|as of|at)[\s:]+)?"
    r"(?:\d\d?[./]\d\d?[./](?:\d\d){1,2}|\d{4}-\d\d-\d\d)\b[)\]]?",
    re.IGNORECASE,
)


def _parted(heading: str) -> str:
    """Return a heading such as "MonthlyPremium" with a blank between its words."""
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)


def unit_of(heading: str) -> str:
    """Return the key of `POWERS` that a heading states, as "Kapital (TEUR)" states thousands."""
    match = _ANYWHERE.search(_parted(heading[:400]))
    return (match.lastgroup or "one").replace("_", "-") if match else "one"


def times_a_year(heading: str) -> int | None:
    """Return how often in a year an amount is due, if the text says so."""
    heading = _parted(heading[:400])
    found = [(match.start(), times) for times, pattern in _OFTEN if (match := pattern.search(heading))]
    found += [(match.start(), _PREFIXES[match[0].lower()]) for match in _PREFIX.finditer(heading)]
    return min(found)[1] if found else None  # the first counts, as in "Annual premium (paid monthly)"


def without_units(heading: str) -> str:
    """Return a heading without the one or two units at its end, as in "Beitrag in € p. a."."""
    for _ in range(2):
        if len(heading) <= 200 and (unit := _AT_THE_END.search(heading)):
            heading = heading[: unit.start()]
    return heading


def without_day(heading: str) -> str:
    """Return a heading without its day and units, so that "Kapital zum 31.12.2026 (€)" is "Kapital"."""
    return without_units(_DAY.sub("", heading, count=1))


def without_frequency(heading: str) -> str:
    """Return a heading without its frequency and units, so that "Monatsbeitrag in €" is "beitrag"."""
    heading = _PREFIX.sub("", _parted(heading))
    for _, pattern in _OFTEN:
        heading = pattern.sub("", heading)
    return without_units(_LEFT_OVER.sub("", heading))


def is_unit(text: str) -> bool:
    """Return whether a cell holds nothing but units, as in the row under a header."""
    return not without_frequency(f" {text}").strip(" -–()[]")
