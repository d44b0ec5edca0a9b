"""Checks the numbers of bank accounts: the IBAN of ISO 13616, and the BIC of ISO 9362."""

import re

from simulator.inputs.files import shown

_COUNTRIES_BY_LENGTH = {
    15: "NO",
    16: "BE",
    18: "DK FI NL",
    19: "MK SI",
    20: "AT EE LT LU",
    21: "CH HR LI LV",
    22: "BG DE GB IE ME RS VA",
    23: "GI",
    24: "AD CZ ES MD RO SE SK",
    25: "PT",
    26: "IS",
    27: "FR GR IT MC SM",
    28: "AL CY HU PL",
    31: "MT",
}
SEPA_LENGTHS = {country: length for length, countries in _COUNTRIES_BY_LENGTH.items() for country in countries.split()}
"""The countries of SEPA, each with the length of its IBANs."""
OUTSIDE_EEA = frozenset({"AD", "AL", "CH", "GB", "GI", "MC", "MD", "ME", "MK", "RS", "SM", "VA"})
"""Those of them for which a transfer must have the payer's address."""


def compact(number: str) -> str:
    """Return an IBAN or a BIC in capitals, and without blanks."""
    return "".join(number.split()).upper()


def iban_fault(iban: str) -> str | None:
    """Return the cause and the remedy if a compact IBAN cannot be right."""
    remedy = "Copy it again from the bank's papers."
    if not re.fullmatch("[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}", iban):
        return f"{shown(iban)} is no IBAN, which has two letters, two digits and 11 to 30 more of either. {remedy}"
    length = SEPA_LENGTHS.get(iban[:2], len(iban))
    if len(iban) != length:
        return f"the IBAN {iban} has {len(iban)} characters, but one of {iban[:2]} has {length}. {remedy}"
    as_number = int("".join(str(int(character, 36)) for character in iban[4:] + iban[:4]))
    if as_number % 97 != 1 or not "02" <= iban[2:4] <= "98":
        return f"the IBAN {iban} does not match its check digits. {remedy}"
    return None


def bic_fault(bic: str) -> str | None:
    """Return the cause and the remedy if a compact BIC cannot be right."""
    if re.fullmatch("[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}([A-Z0-9]{3})?", bic):
        return None
    return f"{shown(bic)} is no BIC, which has 8 or 11 letters and digits. Correct it, or leave it out."
