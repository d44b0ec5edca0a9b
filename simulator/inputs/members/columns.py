"""The columns of a members file, with the English and German headings that mean each of them."""

from simulator.inputs.files import FileLayout

MEMBER_WORDS = (
    *("member id", "member number", "member no", "Mitglied", "Mitgliedsnummer", "Mitgliedsnr", "Mitglieds-ID", "id"),
    *("policy number", "Versichertennummer", "Vertragsnummer", "Personalnummer", "Versicherungsnummer"),
    *("Versicherungsscheinnummer", "Policennummer", "Vers.-Nr.", "Versicherten-Nr.", "Vertrags-Nr.", "Personal-Nr."),
    *("Pers.-Nr.", "member name", "name", "person", "Lfd. Nr.", "member ref", "member reference", "membership number"),
    *("employee id", "employee number", "employee no", "payroll number", "policy no", "policy id"),
)
"""The headings of a member's name in any file. A heading that is added goes last, so that no file changes its names."""
_LIFE = {
    "age": ("Alter", "current age"),
    "birth_year": ("year of birth", "Geburtsjahr", "Geb.-Jahr", "Jahrgang", "Geburtsjahrgang"),
    "birth_date": (
        *("date of birth", "DOB", "birthday", "born", "Geburtsdatum", "Geb.-Datum", "Geburtstag", "geboren"),
        *("geboren am", "geb. am", "Geb.-Dat."),
    ),
    "table": ("mortality table", "Tafel", "Sterbetafel"),
    "sex": ("gender", "Geschlecht", "Geschl.", "m/w", "m/w/d"),
    "pricing_table": (),
    "actual_table": (),
    "death_date": (
        *("date of death", "DOD", "died", "died on", "deceased date", "date deceased", "death year", "year of death"),
        *("Sterbedatum", "Todesdatum", "Todestag", "Sterbetag", "verstorben am", "gestorben am", "Sterbejahr"),
        *("Todesjahr", "deceased", "dead", "verstorben"),
    ),
}
"""The columns that a spouse has too."""
_SPOUSE = (
    *("spouse", "spouse's", "partner", "partner's", "dependant", "dependant's", "second life", "Ehegatte", "Ehegatten"),
    *("Ehepartner", "Lebenspartner", "Hinterbliebener", "Hinterbliebene", "mitversicherte Person"),
)
_OF_SPOUSE = (*_SPOUSE, "of spouse", "of partner", "des Ehegatten", "des Ehepartners", "des Partners")
_OWN = {
    "member": MEMBER_WORDS,
    "capital": (
        *("Kapital", "Versorgungskapital", "Guthaben", "Deckungskapital", "balance", "account balance", "fund value"),
        *("account value", "pot", "pot value", "pot size", "pension pot", "Vertragsguthaben", "Fondsguthaben"),
        *("Altersguthaben", "Kontostand"),
    ),
    "cohort": ("Kohorte", "Teilkollektiv"),
    "premium": (
        *("annual premium", "yearly premium", "contribution", "Jahresbeitrag", "Beitrag", "Prämie", "contributions"),
        *("total contribution", "total contributions", "Gesamtbeitrag"),
    ),
    "retirement_age": (
        *("pension age", "Rentenalter", "Renteneintrittsalter", "Rentenbeginnalter", "Pensionsalter"),
        *("selected retirement age", "target retirement age", "normal retirement age", "normal pension age", "NRA"),
        *("Pensionierungsalter", "Altersgrenze", "Regelaltersgrenze"),
    ),
    "entry_year": ("year of entry", "Eintrittsjahr"),
    "portfolio": ("fund", "Fonds"),
}


def _of_spouse(words: tuple[str, ...]) -> tuple[str, ...]:
    """Return the headings of a spouse's column, such as "partner age" and "age of partner", from the member's."""
    headings = []
    for word in words:
        headings += [f"{who} {word}" for who in _SPOUSE]
        headings += [f"{word} {whose}" for whose in _OF_SPOUSE]
    return tuple(headings)


WORDS = {
    **_OWN,
    **_LIFE,
    "count": (
        *("members", "lives", "number of members", "number of lives", "no of members", "no of lives", "headcount"),
        *("member count", "policy count", "Anzahl", "Anzahl Personen", "Anzahl Mitglieder", "Personenzahl"),
    ),
    "pension": (
        *("pension in payment", "current pension", "gross pension", "annuity", "Rente", "laufende Rente"),
        *("Altersrente", "Bruttorente"),
    ),
    "frequency": (
        *("payment frequency", "premium frequency", "contribution frequency", "Zahlweise", "Zahlungsweise"),
        *("Beitragszahlweise", "Zahlungsrhythmus", "Turnus"),
    ),
    "retirement_date": (
        *("date of retirement", "date retired", "pension start", "pension start date", "first pension", "Rentenbeginn"),
        *("Rentenbeginndatum", "Renteneintritt", "retirement year", "selected retirement date"),
        *("target retirement date", "normal retirement date", "NRD"),
    ),
    "status": ("member status", "membership status", "Mitgliedsstatus", "Vertragsstatus", "Versichertenstatus"),
    "death_benefit": ("Todesfallleistung", "Todesfalleistung", "Leistung im Todesfall", "Todesfallschutz"),
    "spouse_share": (
        *(f"{who} {what}" for who in _SPOUSE[:6] for what in ("share", "pension", "fraction", "proportion")),
        *("survivor's pension", "survivor pension", "reversion", "Hinterbliebenenrente", "Hinterbliebenenquote"),
        *("Hinterbliebenensatz", "Witwenrente", "Witwen-/Witwerrente", "Partnerrente", "Ehegattenrente"),
    ),
    **{f"spouse_{name}": _of_spouse((name, *words)) for name, words in _LIFE.items()},
    "salary": ("pensionable salary", "pensionable pay", "gross salary", "Gehalt", "Bruttogehalt", "Entgelt"),
    "premium_rate": ("contribution rate", "Beitragssatz"),
}
MEMBERS = FileLayout(
    WORDS,
    required=(("member", "count"), ("age", "birth_year", "birth_date"), ("capital", "pension"), ("table", "sex")),
    numeric=("capital", "premium", "pension", "salary", "premium_rate"),
    key="members",
    recurring=("premium", "pension", "salary"),
    dated=("capital",),
    guarded=(*_OWN, *(name for name in _LIFE if name != "death_date")),
    examples={"count": 1, "table": "de-unisex", "sex": "diverse", "spouse_sex": "opposite", "frequency": "yearly"},
)
