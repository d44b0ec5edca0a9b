"""The catalogues of words, and their reader."""

from decimal import Decimal
from string import Formatter

import pytest

from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from simulator.output.words.wording import LANGUAGES, Wording, catalogue


def blanks(language):
    return {
        f"{group}.{name}": {part[1] for part in Formatter().parse(text)} - {None}
        for group, texts in catalogue(language).items()
        for name, text in texts.items()
    }


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_every_catalogue_has_the_keys_and_blanks_of_the_english_one(language):
    assert blanks(language) == blanks("en")
    assert list(blanks(language)) == list(blanks("en"))


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_kind_of_entry_with_an_amount_has_its_words(language):
    with_amount = [kind for kind in KINDS.values() if kind.column]
    texts = catalogue(language)
    assert {kind.column for kind in with_amount} <= set(texts["account_line"])
    assert {kind.column for kind in with_amount if kind.ends_holding} <= set(texts["ended"])
    assert set(texts["bereaved"]) <= set(KINDS)


def test_money_and_months_are_written_as_each_language_does():
    assert [Wording("en", sign).money(1234.5678) for sign in ("", "£", "CHF")] == ["1,235", "£1,235", "CHF\u00a01,235"]
    german = Wording("de", "€")
    assert german.money(12.5) == "12,50\u00a0€"
    assert german.exact_money(Decimal("-1234.5")) == "−1.234,50\u00a0€"
    assert german.first_month(Period(2030, 1, 4)) == "Januar\u00a02030"
    assert german.last_month(Period(2030, 1, 4)) == "März\u00a02030"


def test_a_rule_with_no_words_of_its_own_goes_by_its_name_and_sentence(monkeypatch):
    read = {language: catalogue(language) | {"design": {}, "the": {}, "is": {}} for language in LANGUAGES}
    monkeypatch.setattr("tomllib.loads", lambda text: read["de" if "in German" in text else "en"])
    german = catalogue.__wrapped__("de")
    assert catalogue.__wrapped__("en")["the"]["overlay"] == "the overlay pool"
    assert german["the"]["overlay"] == "das Modell overlay"
    assert german["is"]["overlay"].startswith("Under the overlay rule")
