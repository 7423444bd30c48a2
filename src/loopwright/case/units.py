"""What a case calls its units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    """Labels for figures and tables, "" where the case does not say. Nothing is converted."""

    currency: str = ""
    amount: str = ""
    weight: str = ""
    distance: str = ""
    co2: str = ""


# The rows of the settings table, and the attribute that each one sets.
UNIT_SETTINGS = {
    "currency": "currency",
    "amount_unit": "amount",
    "weight_unit": "weight",
    "distance_unit": "distance",
    "co2_unit": "co2",
}
