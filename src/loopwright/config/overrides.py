"""A change to a case that leaves its files alone."""

import math
from typing import Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from loopwright.config.solver import Settings
from loopwright.io.names import fold, spellings

BLANK = "blank"
_YES_OR_NO = spellings(["existing", "single_source"])


class Override(Settings):
    """Set or scale one column of one table wherever the keys match."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    table: str = Field(description="The table, such as `returns`.")
    column: str = Field(description="The value to change, such as `rate`.")
    where: dict[str, str | list[str]] = Field(
        default_factory=dict,
        description="A name or a list of names for any of the table's keys; all by default.",
    )
    set: float | str | None = Field(
        None, description="The new value. `blank` or null takes the value away."
    )
    scale: float | None = Field(None, description="The factor to multiply the value by.")

    @model_validator(mode="before")
    @classmethod
    def _yaml_words(cls, given: Any) -> Any:
        """YAML reads null as nothing, and yes and no as booleans."""
        if not isinstance(given, dict) or "set" not in given:
            return given
        if given["set"] is None and given.get("scale") is None:
            return given | {"set": BLANK}
        if isinstance(given["set"], bool) and fold(str(given.get("column"))) in _YES_OR_NO:
            return given | {"set": "yes" if given["set"] else "no"}
        return given

    @field_validator("set", mode="before")
    @classmethod
    def _plain_value(cls, value: Any) -> Any:
        """YAML reads 1e-4 as text, and JSON can only hold infinity as text."""
        if isinstance(value, bool):
            raise ValueError("give a number or a word, such as open or closed")
        try:
            number = float(value)
        except (TypeError, ValueError):
            return value
        return number if math.isfinite(number) else str(number)

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if (self.set is None) == (self.scale is None):
            raise ValueError("give exactly one of `set` and `scale`")
        return self

    def __str__(self) -> str:
        action = f"scale by {self.scale:g}" if self.set is None else f"set to {self.set}"
        keys = "; ".join(
            f"{key} is {names if isinstance(names, str) else ' or '.join(names)}"
            for key, names in self.where.items()
        )
        return f"{self.table}.{self.column}: {action}" + (f" where {keys}" if keys else "")
