"""Fourteen months of a German pool with every kind of fact, held against a custodian who knows nothing of the books."""

import csv
from decimal import Decimal

import pytest

from ledger import verify
from ledger.model.periods import Period
from simulator import OperatedPool, audit, letters
from simulator.output.words.wording import catalogue
from simulator.scenario.facts import KINDS
from tests.operation.test_documents import text_of

CENT = Decimal("0.01")
HEADER = (
    "Personalnummer;Geburtsdatum;Geschlecht;Kapital;Rentenbeginn;Renteneintrittsalter;"
    "Geburtsdatum Ehegatte;Geschlecht Ehegatte;Hinterbliebenenrente"
)
EXPORT = {
    "Müller": "12.03.1955;w;200.000,00;;;;;",
    "Schäfer": "02.08.1955;w;150.000,55;;;;;",
    "Weiß": "20.11.1947;m;90.000,00;;;;;",
    "Krüger": "05.05.1950;m;120.000,00;;;;;",
    "Böhm": "17.06.1952;w;80.000,00;;;;;",
    "Jäger": "09.09.1960;m;140.000,00;01.10.2027;;;;",
    "Vogel": "14.02.1961;w;60.000,00;;67;;;",
    "Lang": "30.01.1980;m;50.000,00;;67;;;",
    "Roth": "21.07.1985;w;9.000,00;;67;;;",
}
EXPORT_CHANGES = {
    "2027-09": {"Krüger": "05.05.1950;m;120.000,00;;;03.04.1953;w;60%"},
    "2027-11": {"Lang-Ost": "11.12.1982;w;0,00;;67;;;"},
    "2028-02": {"Neu": "19.05.1961;m;30.000,00;;67;;;"},
}
"""By the month with whose settlement they come."""
FACTS = {
    "2027-07": ["Lang;Übertragung;20.07.2027;12.500,00;;"],
    "2027-08": ["Müller;Entnahme;15.08.2027;5.000,00;;", "Böhm;Tod;09.08.2027;;;"],
    "2027-09": ["Krüger;Änderung;10.09.2027;;;"],
    "2027-10": ["Böhm;Wiederinkraftsetzung;01.11.2027;;;"],
    "2027-11": ["Lang;Versorgungsausgleich;01.12.2027;;40%;Lang-Ost"],
    "2028-01": ["Schäfer;Rückläufer;06.01.2028;;;", "Müller;Zahlsperre;20.01.2028;;;"],
    "2028-02": ["Weiß;Entnahme;03.02.2028;2.000,00;;", "Weiß;Versorgungsausgleich;03.02.2028;1.000,00;;Vogel"],
    "2028-03": ["Schäfer;Freigabe;12.03.2028;;;", "Müller;Freigabe;12.03.2028;;;"],
    "2028-04": ["Weiß;Tod;25.01.2028;;;", "Roth;Tod;10.02.2028;;;"],
    "2028-07": ["Lang-Ost;Rückkauf;15.07.2028;;;"],
}
MONTHS = [str(Period(2027, 7, 12).after(number)) for number in range(14)]
RETURNS = "0.004 -0.011 0.007 0.012 -0.003 0.009 0.002 -0.02 0.015 0.001 0.006 -0.004 0.003 0.008"
BY_VALUE = ("2027-10", "2028-01", "2028-02", "2028-03", "2028-05")
"""The month after the wrong return, those in which held money earns something, and that of the recoveries."""
WRONG_RETURN = "2027-09"


def payroll(month):
    """Who is paid in for. Lang is missing in one month, and has a correction in another."""
    paid = [("Lang", "300.00")] if month != "2027-12" else []
    if month < "2027-09":
        paid.append(("Jäger", "410.10"))
    if month < "2028-02":
        paid.append(("Vogel", "250.50"))
    if month < "2028-04":
        paid.append(("Roth", "99.99"))
    if month == "2027-10":
        paid.append(("Lang", "-120.00"))
    if month == "2028-02":
        paid.append(("Neu", "75.00"))
    return [(name, Decimal(amount)) for name, amount in paid]


class Custodian:
    """One account. It sees only money: the bank's lists, what is paid in, a fee of 1 % on payrolls, and the returns."""

    def __init__(self, capital):
        self.balance = capital
        self.lists = {}

    def pay_list(self, month, path):
        with path.open(encoding="utf-8") as file:
            self.lists[month] = {(row["member"], row["kind"]): Decimal(row["payable"]) for row in csv.DictReader(file)}
        self.balance -= sum(self.lists[month].values())


def german(path, header, rows):
    path.write_bytes("\r\n".join([header, *rows, ""]).encode("cp1252"))
    return path


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    """The pool, the custodian, each month's settlement, and by how much the books missed the custodian's account."""
    folder = tmp_path_factory.mktemp("fourteen")
    export = dict(EXPORT)

    def exported():
        return german(folder / "Bestand.csv", HEADER, [f"{name};{row}" for name, row in export.items()])

    keys = {"interest": 0.02, "periods_per_year": 12, "premiums": "received", "retire": "birthday"}
    scenario = {"start_year": 2027, "start_period": 7, "costs": {"contributions": 0.01}}
    pool = OperatedPool.start(scenario | {"pool": keys | {"members": exported()}}, folder / "pool")
    custodian = Custodian(Decimal("899000.55"))
    results = {}
    misses = {}
    for month, rate in zip(MONTHS, map(Decimal, RETURNS.split()), strict=True):
        pool.payments(out=folder / "bank.csv", overwrite=True)
        custodian.pay_list(month, folder / "bank.csv")
        if month == "2028-01":
            custodian.balance += custodian.lists[month]["Schäfer", "pension"]
        if month == "2028-05":  # The heirs pay back, and so does the pool. A split is not pursued.
            custodian.balance += sum(
                row.recoverable for row in pool.recoveries().itertuples() if row.kind != "split_out"
            )
        custodian.balance *= 1 + rate
        contributions = sum(amount for _, amount in payroll(month))
        received = contributions + (12_500 if month == "2027-07" else 0)
        custodian.balance += received

        day = f"25.{month[5:]}.{month[:4]}"
        rows = [f"{name};{day};{str(amount).replace('.', ',')}" for name, amount in payroll(month)]
        wages = german(folder / "Lohn.csv", "Personalnummer;Datum;Betrag", rows)
        events = [{"file": wages, "defaults": {"event": "contribution"}}]
        if month in FACTS:
            events.append(
                german(folder / "Vorfälle.csv", "Personalnummer;Ereignis;Datum;Betrag;share;to", FACTS[month])
            )
        export |= EXPORT_CHANGES.get(month, {})
        members = exported() if month in EXPORT_CHANGES else None
        market = {"returns": "7%" if month == WRONG_RETURN else float(rate)}
        if month in BY_VALUE:
            market = {"value": custodian.balance.quantize(CENT)}
        if month == "2027-09":  # Böhm is dead in the books, and an export that has her is refused until she is back.
            members = german(folder / "Heirat.csv", HEADER, ["Krüger;;;;;;03.04.1953;w;60%"])
        before = pool.status()
        result = results[month] = pool.settle(month, events=events, members=members, **market)

        held = before.held[0] + (custodian.lists[month]["Schäfer", "pension"] if month == "2028-01" else 0)
        books = result.closing_capital[0] + result.death_benefits[0] + result.surrenders[0]
        misses[month] = books + held + before.carried[0] + received - custodian.balance

        custodian.balance -= contributions / 100
        custodian.balance += 30_000 if month == "2028-02" else 0
        custodian.balance += sum(row["amount"] for row in result.attrs["booked"] if row["event"] == "reinstatement")
    return pool, custodian, results, misses


def test_the_books_match_the_custodian_to_the_cent_but_for_the_month_of_the_wrong_return(lived):
    *_, misses = lived
    assert [month for month, miss in misses.items() if abs(miss) >= CENT] == [WRONG_RETURN]


def test_the_pool_audits_and_its_warnings_name_the_pensioners_who_gain_by_dying(lived):
    pool, _, results, _ = lived
    assert audit(pool).passed
    warned = {
        (month, name)
        for month, result in results.items()
        for name in EXPORT
        if any(warning.startswith(f"'{name}' ") for warning in result.attrs["warnings"])
    }
    assert warned == {("2027-08", "Müller"), ("2027-09", "Krüger"), ("2028-02", "Weiß")}


def test_every_fact_was_shown_in_the_words_of_its_description(lived):
    _, _, results, _ = lived
    shown = {row["meaning"] for result in results.values() for row in result.attrs["booked"]}
    assert {kind.meaning for kind in KINDS.values() if kind.is_booked_at_opening} <= shown


def test_first_pensions_come_in_their_month(lived):
    lists = lived[1].lists
    first = {
        name: min(month for month in lists if (name, "pension") in lists[month]) for name in ("Jäger", "Vogel", "Neu")
    }
    assert first == {"Jäger": "2027-10", "Vogel": "2028-03", "Neu": "2028-06"}


def test_the_lists_have_lump_sums_and_released_payments_and_nothing_for_an_amendment(lived):
    lists = lived[1].lists
    assert lists["2027-09"]["Müller", "withdrawal"] == 5000
    assert [kind for name, kind in lists["2027-10"] if name == "Krüger"] == ["pension"]
    assert [month for month in MONTHS if ("Böhm", "pension") not in lists[month]] == ["2027-09", "2027-10"]
    for name, pensions in (("Müller", 2), ("Schäfer", 3)):
        assert [month for month in MONTHS if (name, "pension") not in lists[month]] == ["2028-02", "2028-03"]
        january = lists["2028-01"][name, "pension"]
        assert lists["2028-04"][name, "released"] == pytest.approx(pensions * january, abs=4 * CENT)


def test_late_deaths_list_what_is_to_be_recovered_and_what_goes_back(lived):
    pool, custodian, *_ = lived
    rows = {(row.member, row.kind, row.period): row.recoverable for row in pool.recoveries().itertuples()}
    pensions = {("Weiß", "pension", month): custodian.lists[month]["Weiß", "pension"] for month in MONTHS[7:10]}
    assert rows == pensions | {
        ("Weiß", "withdrawal", "2028-03"): 2000,
        ("Weiß", "split_out", "2028-03"): 1000,
        ("Roth", "contribution", "2028-03"): Decimal("-99.99"),
        ("Roth", "contribution", "2028-04"): Decimal("-99.99"),
    }


@pytest.mark.parametrize("language", ["en", "de"])
def test_the_letters_tell_each_fact(lived, tmp_path, language):
    pool = lived[0]
    files = letters(pool, tmp_path, language=language).set_index("member")
    texts = {name: text_of(tmp_path / file) for name, file in files.letter.items()}
    assert len(verify(tmp_path / files.statement["Müller"], pool.status()["head"][0]))
    told = {
        "Müller": ["withdrawal", "hold", "release"],
        "Schäfer": ["returned"],
        "Krüger": ["amendment"],
        "Böhm": ["reinstatement"],
        "Lang": ["contribution", "contribution_back", "split_out"],
        "Vogel": ["split_in"],
    }
    for name, kinds in told.items():
        for kind in kinds:
            words = max(catalogue(language)["fact"][kind].removesuffix("({when}).").split("{amount}"), key=len)
            assert words.strip() in texts[name]
    assert all("August 2028" in texts[name] for name in told)
    assert {"en": "199.98 was still paid in", "de": "noch 199,98 eingezahlt"}[language] in texts["Roth"]
