"""A case's own words: its units, and its names for the layers."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from loopwright.case.case import Case
from loopwright.case.units import Units
from loopwright.report import words


@dataclass(frozen=True)
class Terms:
    """`layers` has a heading for every layer, in the order of the chain."""

    units: Units = field(default_factory=Units)
    layers: Mapping[str, str] = field(default_factory=words.LAYER_NAMES.copy)

    @classmethod
    def of(cls, case: Case | None) -> "Terms":
        if case is None:
            return cls()
        own = {layer: _heading(word) for layer, word in case.layer_words.items() if word != layer}
        return cls(case.units, words.LAYER_NAMES | own)

    def money(self, value: float) -> str:
        """'2.314 billion EUR', or '$2.314 billion' where the currency is a sign."""
        currency = self.units.currency
        if currency and unicodedata.category(currency[-1]) == "Sc":
            return f"{'-' * (value < 0)}{currency}{words.rounded(abs(value))}"
        return f"{words.rounded(value)} {currency}".strip()

    def amount(self, value: float) -> str:
        return f"{words.rounded(value)} {self.units.amount}".strip()

    def co2(self, value: float) -> str:
        return f"{words.rounded(value)} {self.units.co2}".strip()

    @property
    def unit_price(self) -> str:
        """'EUR per pallet'."""
        currency, amount = self.units.currency, self.units.amount
        return (currency or amount) and f"{currency} per {amount or 'unit'}".strip()

    def unit(self, measure: str) -> str:
        """The unit of a field of `Units`, or of "price"."""
        return self.unit_price if measure == "price" else getattr(self.units, measure, "")


def _heading(word: str) -> str:
    word = word.replace("_", " ")
    plural = word if word.endswith("s") else re.sub(r"(?<=[^aeiou])y$", "ie", word) + "s"
    return plural[0].upper() + plural[1:]
