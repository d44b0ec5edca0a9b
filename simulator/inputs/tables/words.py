"""What the words of a life table mean: ages, sexes, periods, measures and units."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from simulator.inputs.files import Cell, looks_numeric
from simulator.inputs.files.matching import plain

Sex = Literal["male", "female", "total"]
YearSpan = tuple[int, int]
UNITS = {"one": 1, "per-cent": 100, "per-mille": 1000, "per-10000": 10_000, "per-100000": 100_000}

_MISSING = {"", ".", "..", "...", "-", "--", ":", "/", "x", "*", "na", "n/a", "#n/a", "nan", "null", "#nv"}

_YEARS = r"(?:years?(?: old| of age)?|yrs?|y|jahren?|jahr|j|jaehrige|ans?|jaar|anni|anno|anos?|ar)\b\.?"
_AGE = re.compile(
    rf"(?:(?:ages?|alter|y|de|von) ?)?(?P<low>\d{{1,4}})(?:[.,]0+)?(?: ?{_YEARS})?"
    rf"(?: ?(?:-|to|bis|a|tot)(?: under| unter)? ?(?P<high>\d{{1,3}})(?: ?{_YEARS})?)?"
    r"(?P<open> ?\+| ?-|(?: (?:and|or|&|und|u\.|oder|et|ou|of|en|e|y|o|och|og)) ?"
    r"(?:over|older|above|more|up|mehr|m\.|aelter|darueber|plus|ouder|meer|oltre|piu|mas))?"
    rf"(?: ?{_YEARS})?(?: ?(?:\*+|\(\w\)|\[[\w ]+\])| \d\))?[ .]*"
)
_PART_OF_YEAR = re.compile(r"\d{1,2} ?(days?|weeks?|months?|tage?|wochen?|monate?)")
_EXPONENTIAL = re.compile(r"[0-9](?:[.,][0-9]+)?e\+?[0-9]{1,2}")
_OPEN_AGE = re.compile(rf"(?:y_ge|>=|≥|ab|from) ?(\d{{1,3}})(?: ?{_YEARS})?")
_YOUNGEST = re.compile(r"(?:≤|<=) ?(\d{1,2})")
_INFANT = re.compile(rf"(?:y_lt|<|under|unter|less than|moins d[e']) ?(?:1|one|un|einem)(?: ?{_YEARS})?")
_AGE_HEADER = re.compile(
    r"\b(ages?|(lebens|eintritts|renten)?alter(sjahre?|sgruppen?|sklassen?)?|leeftijd|eta|edad|idade|alder|a[nl]b)\b"
)
_DIMENSION = re.compile(
    r"(sex|gender|geschlecht|sexe|geslacht|time|year|jahr|annee|period|zeit|reference|element|indic|geo|region"
    r"|onderwerp|unit|einheit|duration|cohort|birth|geburts|tab(le|el)|tafel)[\w ()]{0,20}:?"
)
_BIRTH_HEADER = re.compile(r"birth|born|\byob\b|geburt|jahrgang|cohort|kohorte|generation")
_TOTAL = "total|all|both|insgesamt|gesamt|zusammen|ensemble|totaal|totale|totalt"
_SEXES: dict[Sex, str] = {
    "male": r"\b(males?|men|(?<!of )man|maenn(er|lich\w*)|mann(en|er|lich)?|hommes?|masculin\w*|maschi|hombres|homens"
    r"|varones|maen|menn|maend)\b",
    "female": r"\b(females?|wom[ae]n|frau(en)?|weiblich\w*|femmes?|feminin\w*|vrouw(en)?|femmine|mujeres|mulheres"
    r"|kvinnor|kvinner|kvinder)\b",
    "total": r"\b(both sexes|unisex|beide geschlechter|deux sexes|ambos sexos|begge kjonn|persons$"
    rf"|^({_TOTAL})$|\), total\b)",
}
_SEX_LETTERS: dict[str, Sex] = {"m": "male", "h": "male", "f": "female", "w": "female", "v": "female"}
_SEX_LETTERS |= {"t": "total", "u": "total"}
_PERIOD = re.compile(
    r"(?<![\d.,])(?<![\d][a-z])(1[6-9]\d\d|2[01]\d\d)"
    r"(?:-\d\d-\d\d|(?: ?[-/_] ?| (?:to|bis|tot|a|al) )(\d{4}|\d\d)(?!\d))?(?![\d]|[.,]\d+\b|[a-z]\d)"
)
_FLAGGED = re.compile(r"(.*[\d:])(?: [bdeprsuz]{1,3}| ?\*+)")
_DATED = re.compile(r"(modified|updated?|stand|created|released?|published|extracted|accessed|©).*")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_SYMBOL = re.compile(r"(?<![A-Za-z])(?:n|1|12)?([A-Za-zµμ])(?:bar)?[_ ]?[(\[{]?([xyXY])(?![A-Za-z])")
# Publishers often print the l of the survivors as a capital I.
_LETTERS = {"q": "q", "Q": "q", "p": "p", "P": "p", "l": "l", "I": "l", "m": "m", "M": "m", "F": "trend"}
# The first that matches decides, so a "standard error of the probability of dying" is not q.
_MEASURES_BEFORE_SYMBOLS = (
    (
        "other",
        r"error|\bs\.?e\.?\b|\bm\.e\b|(?<![\w.,])([2-9]|10)[qp] ?x\b"
        r"|confidence|\bci\b|fehler|marge|varian[cz]|deviation|lapse|storno|withdrawal",
    ),
    ("trend", r"trend|improvement|projection scale"),
)
_MEASURES_AFTER_SYMBOLS = (
    (
        "q",
        r"prob\w*\.? (of |de |di )?(dying|death|deces|morte|muerte)|(death|mortality) ?prob|probdeath|quotient"
        r"|sterbe?-? ?wahrsch|sterftekans|sterftequot|riesgo de muerte|doe?ds(risk|sannsyn|hyppighed)",
    ),
    ("p", r"prob\w*\.? (of |de )?surv|survival prob|probsurv|ue?berlebens-? ?wahrsch|overlevingskans"),
    (
        "other",
        r"expect|erwartung|esperan|verwachting|lifexp|lived|durchlebte|person.?years|pyliv|station"
        r"|estacionari|vividos|por vivir|vissuti|speranza|livslaengd|levetid",
    ),
    ("m", r"death ?rates?|central (mortality |death )?rate|rate of death|sterbe(rate|ziffer)|ta(ux|sa) de mortali"),
    (
        "l",
        r"surviv|supervivient|sopravvivent|(over|kvar)lev[ae]nde|ue?berlebende|\blebende"
        r"|levenden|number (of )?(lives|living|alive)|left alive|absterbeordnung",
    ),
    (
        "other",
        r"\bdeaths\b(?! per 1[ ,.]?000\b)|defunciones|decessi|number ?dying|gestorben|sterbefaelle|\bdeces\b"
        r"|overleden|exposure|population size|^population$"
        r"|^annuity$|force of mort|\bmu\b|^μ|hazard|intensit",
    ),
)


def _per(number: str) -> str:
    """Return the pattern of a unit that is written with a number, as in "per 1,000" or "1000 q"."""
    after_a_word = rf"(\b(per|pr\.?|pro|je|pour|por|sur|auf|x)|[*/×]) ?{number}(?!\d)"
    before_a_symbol = rf"(?<![\d.,]){number} ?[*·×]? ?[qm](?![a-w])"
    return f"{after_a_word}|{before_a_symbol}"


_UNITS = (
    ("per-100000", _per(r"100[ ,.']?000")),
    ("per-10000", _per(r"10[ ,.']?000")),
    ("per-mille", _per(r"1[ ,.']?000")),
    ("per-mille", r"‰|\b(per ?mill?e?|pro ?mille|pour mille|por mil|per thousand|je tausend)\b|\b[o0]/[o0][o0]\b"),
    ("per-cent", r"(?<![\d ])%|(?<!\d) %|(?<!\d )\b(per ?cent|prozent|pour ?cent)"),
)


class Symbol(NamedTuple):
    """An actuarial symbol, such as qx. The letter for the age is x or y."""

    letter: str
    age_letter: str


class RowAge(NamedTuple):
    """The age that a row states, and whether it stands alone, for several years, or with all later or earlier ones."""

    years: int
    span: Literal["single", "group", "open", "under"] = "single"


def text_of(cell: Cell) -> str:
    """Return a cell as text, with a whole number written without a fraction."""
    if isinstance(cell, date):
        return cell.isoformat()
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join((cell or "").split())


def unflagged(cell: Cell) -> Cell:
    """Return a figure without the letters that mark it as provisional or estimated, as in "0.0153 ep"."""
    flagged = _FLAGGED.fullmatch(cell) if isinstance(cell, str) and not cell[-1].isdigit() else None
    return flagged[1] if flagged else cell


def is_figure(cell: Cell) -> bool:
    """Return whether a cell is a number, with or without a publisher's flag."""
    return looks_numeric(unflagged(cell))


def is_formula_error(cell: Cell) -> bool:
    """Return whether a cell holds what a spreadsheet shows for a failed formula, such as #DIV/0!."""
    return isinstance(cell, str) and len(cell) > 2 and cell[0] == "#" and cell[1] != " "


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is empty, or holds a publisher's mark for a figure that is not known."""
    return plain(text_of(cell)) in _MISSING


@lru_cache(maxsize=4096)
def age_of(cell: Cell) -> RowAge | None:
    """Return the age that a cell names, as 65, "65 Jahre", "65-66", "Y65" or "110+". A year of birth passes too."""
    if isinstance(cell, float):
        return RowAge(int(cell)) if cell.is_integer() and 0 <= cell < 10_000 else None
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = re.split(":| / ", plain(cell))[0].strip()  # SDMX writes code:label, and bilingual offices "1 year / 1 an"
    if match := _AGE.fullmatch(text):
        low = int(match["low"])
        if match["open"]:
            return RowAge(low, "open")
        is_group = match["high"] and int(match["high"]) - low not in (0, 1)
        return RowAge(low, "group" if is_group else "single")
    if _EXPONENTIAL.fullmatch(text):
        return age_of(float(text.replace(",", ".")))
    if match := _OPEN_AGE.fullmatch(text):
        return RowAge(int(match[1]), "open")
    if match := _YOUNGEST.fullmatch(text):
        return RowAge(int(match[1]), "under")
    return RowAge(0) if _INFANT.fullmatch(text) else None


def _words(text: str) -> str:
    """Return plain text, with the words of snake_case and camelCase parted."""
    return plain(_CAMEL.sub(" ", text)).replace("_", " ")


def names_age(text: str) -> bool:
    """Return whether a text has a word for "age"."""
    return bool(_AGE_HEADER.search(_words(text)))


def names_part_of_year(text: str) -> bool:
    """Return whether a text is an age in days, weeks or months."""
    return len(text) < 12 and bool(_PART_OF_YEAR.fullmatch(plain(text)))


def counts_age_at_year_end(text: str) -> bool:
    """Return whether a text says that ages are those reached during the calendar year."""
    return bool(re.search(r"atteint dans l'annee|(age|alter|leeftijd)\W*(at|on|am|op) ?31\.? ?de[cz]", _words(text)))


def is_bare_total(text: str) -> bool:
    """Return whether a text says "total", and not of what."""
    return bool(re.fullmatch(_TOTAL, plain(text)))


def is_age_symbol(text: str) -> bool:
    """Return whether a text is x or y, the actuary's symbols for an age."""
    return plain(text).strip("()[]") in ("x", "y", "x/y", "x,y")


def names_birth_year(text: str) -> bool:
    """Return whether a text has a word for a year of birth or a generation."""
    return bool(_BIRTH_HEADER.search(plain(text)))


def names_dimension(text: str) -> bool:
    """Return whether the text says what the cells to its right are, as "Sex" or "TIME" do."""
    return is_age_symbol(text) or bool(_DIMENSION.fullmatch(plain(text))) or (names_age(text) and len(text) < 40)


@lru_cache(maxsize=4096)
def sex_of(text: str) -> Sex | None:
    """Return the sex that a text names. One that names both means the total."""
    words = _words(text).replace(".", " ").strip()
    found = [sex for sex, pattern in _SEXES.items() if re.search(pattern, words)]
    if found:
        return "total" if "male" in found and "female" in found else found[0]
    letter = re.fullmatch(r"([mhfwvtu])|[qplm] ?[xy]?[ (]+([mfw])\)?|([mfw]) [qplm]x|q([mfw])|\w{3,10} ([mfw])", words)
    if letter and words != "rate m":
        return _SEX_LETTERS["".join(letter.groups(""))]
    capitals = re.findall(r"(?<!\S)[MFW](?= \d{4}\b)", text)  # as in "Basis M 1955"
    return _SEX_LETTERS[capitals[0].lower()] if len(capitals) == 1 else None


@lru_cache(maxsize=4096)
def periods_of(text: str) -> tuple[YearSpan, ...]:
    """Return the years and spans of years that a text names, other than the date of its publication."""
    periods = []
    for first, last in _PERIOD.findall(_DATED.sub("", plain(text))):
        start = int(first)
        end = int(last or first)
        if len(last) == 2:
            end = start + (end - start) % 100
        periods.append((start, end if start <= end <= start + 50 else start))
    return tuple(periods)


def span_text(span: YearSpan) -> str:
    """Return a year or a span of years as the option `period` takes it."""
    return str(span[0]) if span[0] == span[1] else f"{span[0]}/{span[1] % 100:02}"


def symbol_of(text: str) -> Symbol | None:
    """Return the letter and index of an actuarial symbol in the text, as ("q", "x") in "Sterblichkeit [q(x)]"."""
    match = next((found for found in _SYMBOL.finditer(_CAMEL.sub(" ", text)) if found[0].lower() != "by"), None)
    if match is None or (" " in match[0] and match[0] != text):  # "a x" inside a sentence is no symbol
        return None
    return Symbol(letter=match[1], age_letter=match[2])


@lru_cache(maxsize=4096)
def measure_of(text: str) -> str | None:
    """Return what a text says that figures are: "q", "p", "l", "m", "trend" or "other"."""
    words = _words(text)
    return (
        _first_named(_MEASURES_BEFORE_SYMBOLS, words)
        or _measure_of_symbol(text, words)
        or _first_named(_MEASURES_AFTER_SYMBOLS, words)
    )


def _first_named(patterns: Iterable[tuple[str, str]], words: str) -> str | None:
    """Return the first meaning whose pattern is found in the words."""
    return next((meaning for meaning, pattern in patterns if re.search(pattern, words)), None)


def _measure_of_symbol(text: str, words: str) -> str | None:
    """Return the measure that a symbol such as q(x), or a lone letter such as q, stands for."""
    symbol = symbol_of(text)
    if symbol == ("L", "X"):  # all in capitals, so not the years lived, Lx
        return "l"
    if symbol:
        return _LETTERS.get(symbol.letter, "other")
    letter = re.fullmatch(r"(?:1[ ,.]?000 ?\*? ?)?([qpl])(?:[mfw]|[\W\d].*)?", words)
    return letter[1] if letter else None


@lru_cache(maxsize=4096)
def unit_of(text: str) -> str | None:
    """Return the unit that a text states, as a key of `UNITS`."""
    return _first_named(_UNITS, _words(text))
