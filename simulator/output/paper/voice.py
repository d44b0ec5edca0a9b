"""What the paper calls each design. Variants of a rule get letters, since their settings are too long for a column."""

from collections.abc import Iterator, Mapping
from string import ascii_uppercase
from typing import Any

from simulator.output.results.comparison_folder import ComparisonFolder
from simulator.output.results.study_folder import Variant
from simulator.output.words.wording import Wording

_RULE = "pool.rule"
_COUNTS = ("members", "spread", "periods_per_year")
"""The settings with a name in the catalogue that are no rates."""


def variants_of(comparison: ComparisonFolder) -> dict[str, Variant]:
    """Return the study's variant for each design that has a pool."""
    return dict(zip(comparison.designs, comparison.study.variants, strict=False))


class Voice(Wording):
    """A language and a currency, with the names of one comparison's designs."""

    def __init__(self, language: str, currency: str, variants: Mapping[str, Variant]) -> None:
        super().__init__(language, currency)
        self._variants = variants
        self.named = [design for design in variants if "=" not in design and design != self.kind(design)]
        """The designs that the user named. A variant's own name lists its keys."""
        unnamed = [design for design in variants if design not in self.named and design != self.kind(design)]
        self._letters = {design: _letter(place) for place, design in enumerate(unnamed)}

    def name(self, design: str) -> str:
        """Return a design's name for the head of a column."""
        if design in self.named:
            return design
        return self._letters.get(design) or self(f"design.{self.kind(design)}")

    def the(self, design: str) -> str:
        """Return a design's name for a sentence."""
        if design in self.named:
            return self("variant.named", name=design)
        if design in self._letters:
            return self("variant.the", letter=self._letters[design])
        return self(f"the.{self.kind(design)}")

    def in_full(self, design: str) -> str:
        """Return a design's name for a sentence, with what sets it apart."""
        return f"{self.the(design)} ({self.settings(design)})" if design in self._letters else self.the(design)

    def heading(self, design: str) -> str:
        """Return a design's name for a heading, with what sets it apart."""
        return f"{self.name(design)}: {self.settings(design)}" if design in self._letters else self.name(design)

    def kind(self, design: str) -> str:
        """Return the rule of a design, or the name of one without a pool."""
        return str(self._variants[design].scenario["pool"]["rule"]) if design in self._variants else design

    def settings(self, design: str) -> str:
        """Write what sets a variant apart from the others."""
        changes = self._variants[design].changes
        parts = [self(f"design.{self.kind(design)}")] if len(set(map(self.kind, self._variants))) > 1 else []
        for key, value in changes.items():
            if key != _RULE:
                parts += self._setting(key, value)
        return ", ".join(parts) or self(f"design.{self.kind(design)}")

    def weights(self, portfolio: object) -> str:
        """Write a portfolio, which is a name or the weights of some funds."""
        if not isinstance(portfolio, Mapping):
            return str(portfolio)
        return " / ".join(f"{self.percent(weight, None)} {fund}" for fund, weight in portfolio.items())

    def _setting(self, key: str, value: Any) -> Iterator[str]:
        """Write one changed key in words or, where the catalogue has none for it, as the user gave it."""
        section, _, rest = key.partition(".")
        name = key.rpartition(".")[2]
        is_number = isinstance(value, int | float)
        if name == "portfolio" or (section == "portfolios" and isinstance(value, Mapping)):
            yield self.weights(value)
        elif name == "spread" and value in (None, 1):
            yield self("variant.no_spread")
        elif is_number and name in self.names("setting") and rest.count(".") == 0:
            yield self(f"setting.{name}", value=self.number(value) if name in _COUNTS else self.percent(value, None))
        else:
            yield f"{key} = {self.number(value, None) if is_number else value}"


def _letter(place: int) -> str:
    """Return A to Z, and then A2, B2 and so on."""
    rounds, index = divmod(place, len(ascii_uppercase))
    return f"{ascii_uppercase[index]}{rounds + 1 if rounds else ''}"
