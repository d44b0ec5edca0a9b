"""What a member's letter says, in English and in German."""

from decimal import Decimal

from ledger.model.periods import Period

LANGUAGES = ("en", "de")
_TEXTS = {
    "kind": ("Your account in the pool", "Ihr Konto in der Rentengemeinschaft"),
    "as at": ("as at the end of {end}", "Stand: Ende {end}"),
    "each 1": ("a year", "im Jahr"),
    "each 2": ("a half-year", "im Halbjahr"),
    "each 4": ("a quarter", "im Vierteljahr"),
    "each 12": ("a month", "im Monat"),
    "pension from": (
        "From {start} your pension is {pension} {each}.",
        "Ab {start} beträgt Ihre Rente {pension} {each}.",
    ),
    "pension in": ("In {start} your pension was {pension} {each}.", "Im {start} betrug Ihre Rente {pension} {each}."),
    "saving": (
        "You do not draw a pension yet. At the end of {end} your capital was {capital}.",
        "Sie beziehen noch keine Rente. Ende {end} betrug Ihr Kapital {capital}.",
    ),
    "rose": (
        "That is {rate} more than the {before} that you had before {start}.",
        "Das sind {rate} mehr als die {before}, die Sie vor {start} erhielten.",
    ),
    "fell": (
        "That is {rate} less than the {before} that you had before {start}.",
        "Das sind {rate} weniger als die {before}, die Sie vor {start} erhielten.",
    ),
    "unchanged": ("It has not changed.", "Sie hat sich nicht geändert."),
    "to_spouse": (
        "The member's death was booked in {end}, and the account now belongs to the spouse.",
        "Der Tod des Mitglieds wurde im {end} gebucht; das Konto gehört nun der Ehepartnerin oder dem Ehepartner.",
    ),
    "to_member": (
        "The death of your spouse was booked in {end}.",
        "Der Tod Ihrer Ehepartnerin oder Ihres Ehepartners wurde im {end} gebucht.",
    ),
    "after the death": (
        "The pension was then worked out for one life, and went from {old} to {new} in {start}.",
        "Die Rente wurde daraufhin für eine Person berechnet und änderte sich im {start} von {old} auf {new}.",
    ),
    "recovery": (
        "The death was reported late. Of the pensions that were paid after it, {debt} must be paid back.",
        "Der Todesfall wurde verspätet gemeldet. Von den danach gezahlten Renten sind {debt} zurückzuzahlen.",
    ),
    "recoverable": ("Paid after the death, and to be paid back", "Nach dem Todesfall gezahlt und zurückzuzahlen"),
    "you inherited": (
        "When members die, the pool shares their capital among the others. In the year to the end of {end} your part "
        "was {inherited}. A pension from the pool is not guaranteed: it can rise and it can fall.",
        "Wenn Mitglieder sterben, verteilt die Gemeinschaft ihr Kapital auf die übrigen. In den zwölf Monaten bis Ende "
        "{end} entfielen {inherited} auf Sie. Eine Rente aus der Gemeinschaft ist nicht garantiert: Sie kann steigen "
        "und sinken.",
    ),
    "ended by surrender": (
        "You left the pool at the end of {end}. The surrender value is {paid}, and no further pension is due.",
        "Sie sind Ende {end} ausgeschieden. Der Rückkaufswert beträgt {paid}; weitere Renten werden nicht gezahlt.",
    ),
    "ended by death_benefit": (
        "This account ended with the settlement of {end}. The death benefit is {paid}, and no further pension is due.",
        "Dieses Konto endete mit der Abrechnung für {end}. Die Todesfallleistung beträgt {paid}; weitere Renten werden "
        "nicht gezahlt.",
    ),
    "pension each": ("your pension, {each}", "Ihre Rente {each}"),
    "inherited": ("inherited in the last year", "geerbt in den letzten zwölf Monaten"),
    "capital": ("your capital at the end of {end}", "Ihr Kapital Ende {end}"),
    "why": ("Why your pension changed", "Warum sich Ihre Rente geändert hat"),
    "in per cent": ("in per cent", "in Prozent"),
    "amount": ("amount", "Betrag"),
    "before": ("Your pension before", "Ihre bisherige Rente"),
    "investment": (
        "Investment: the return, against the interest that was assumed",
        "Kapitalanlage: der Ertrag im Vergleich zum angenommenen Zins",
    ),
    "mortality": (
        "Mortality: what you inherited, against what was expected",
        "Sterblichkeit: das Geerbte im Vergleich zum Erwarteten",
    ),
    "basis": (
        "New assumptions on length of life, interest or costs",
        "Neue Annahmen zu Lebenserwartung, Zins oder Kosten",
    ),
    "rest": (
        "Other causes, such as a planned rise or a spouse's share",
        "Sonstiges, etwa eine geplante Erhöhung oder der Hinterbliebenenanteil",
    ),
    "move": (
        "Your pension was worked out anew, as your circumstances changed",
        "Ihre Rente wurde neu berechnet, weil sich Ihre Umstände geändert haben",
    ),
    "after": ("Your pension from {start}", "Ihre Rente ab {start}"),
    "account": ("Your account", "Ihr Konto"),
    "since": ("since {start}", "seit {start}"),
    "paid_in": ("Paid in", "Eingezahlt"),
    "pension": ("Pensions paid to you", "An Sie gezahlte Renten"),
    "inheritance": ("Inherited from members who died", "Von verstorbenen Mitgliedern geerbt"),
    "death_benefit": ("Death benefit", "Todesfallleistung"),
    "surrender": ("Surrender value", "Rückkaufswert"),
    "how": ("How to check this", "So können Sie das prüfen"),
    "check": (
        "The file {file} comes with this letter. It has your account period by period, with proofs that the figures "
        "are those on the pool's ledger. You, or anyone you trust, can check it with the program tontine.",
        "Zu diesem Brief gehört die Datei {file}. Sie enthält Ihr Konto für jeden Zeitraum und Nachweise, dass die "
        "Zahlen so im Hauptbuch der Gemeinschaft stehen. Sie oder eine Person Ihres Vertrauens können sie mit dem "
        "Programm tontine prüfen.",
    ),
    "not yet": (
        "The latest pension above will be in your next statement.",
        "Die neueste Rente oben erscheint erst in Ihrem nächsten Kontoauszug.",
    ),
    "head": (
        "The long number is the fingerprint of the pool's books, and is the same for every member. Compare it with "
        "the one that the pool has published or its auditor has confirmed.",
        "Die lange Zahl ist der Fingerabdruck der Bücher und für alle Mitglieder gleich. Vergleichen Sie sie mit der "
        "Zahl, die die Gemeinschaft veröffentlicht oder ihr Prüfer bestätigt hat.",
    ),
    "months": (
        "January February March April May June July August September October November December",
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    ),
}


class Words:
    """The texts of one language, and its way of writing numbers and months."""

    def __init__(self, language: str, currency: str) -> None:
        from simulator.output.paper.wording import Wording

        self.language, self._wording = language, Wording(language, currency)
        self.texts = {key: texts[LANGUAGES.index(language)] for key, texts in _TEXTS.items()}

    def __getitem__(self, key: str) -> str:
        return self.texts[key]

    def __call__(self, key: str, **values: str) -> str:
        return self.texts[key].format_map(values)

    def money(self, amount: Decimal, sign: str = "") -> str:
        """To the cent. With the sign `+`, a gain has that before it."""
        return _sign(amount, sign) + self._wording.money(float(abs(round(amount, 2))), 2)

    def percent(self, fraction: Decimal, sign: str = "+") -> str:
        """To a hundredth of a per cent."""
        return f"{_sign(100 * fraction, sign)}{self._wording.number(float(abs(100 * fraction)), 2)}\u00a0%"

    def start(self, period: Period) -> str:
        """The month with which a period begins."""
        return self._month((period.number - 1) * 12 // period.per_year, period.year)

    def end(self, period: Period) -> str:
        """The month with which it ends."""
        return self._month(period.number * 12 // period.per_year - 1, period.year)

    def _month(self, index: int, year: int) -> str:
        return f"{self['months'].split()[index]}\u00a0{year}"


def _sign(figure: Decimal, plus: str) -> str:
    return "" if not round(figure, 2) else plus if figure > 0 else "−"
