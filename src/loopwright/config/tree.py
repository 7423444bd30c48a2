"""What a user can choose about the scenario tree. Imports no numerical library."""

from collections.abc import Callable
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, PositiveInt, field_validator, model_validator

from loopwright.config.solver import Settings

Factor = Literal["supply", "demand", "returns", "prices", "availability"]
# A config from before these existed names all factors without them.
OPTIONAL_FACTORS = ("prices", "availability")


class TreeSettings(Settings):
    """Which scenarios a run is solved on. The default is the full tree."""

    expected: bool = Field(
        default=False, description="One path with the mean of every random value."
    )
    reduce: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="Keep the fewest scenarios within this relative distance.",
    )
    keep: int | None = Field(default=None, ge=1, description="Keep this many scenarios.")
    uncertain: tuple[Factor, ...] | None = Field(
        default=None, description="Only these factors vary; the others stay at their mean."
    )
    reduction: Literal["forward", "backward", "mix"] = Field(
        default="forward",
        description="How scenarios are chosen; `mix` tries both and takes the better.",
    )
    norm: Literal["euclidean", "manhattan", "maximum"] = Field(
        default="euclidean",
        description="The norm that measures the distance between two scenarios.",
    )
    scaling: bool = Field(
        default=False, description="Divide each random value by its maximum over all periods first."
    )
    safe: bool = Field(
        default=False,
        description="Put failing scenarios back until the design holds on the full tree.",
    )
    branching: Annotated[tuple[PositiveInt, ...], Field(min_length=1)] = Field(
        default=(3,),
        description="By period, the points for each continuous factor, or with `sample` the "
        "draws at each node. The last number holds for all later periods.",
    )
    sample: bool = Field(default=False, description="Draw each node's children at random.")
    seed: int = Field(default=0, ge=0, description="The seed of every random draw.")

    @field_validator("uncertain", "branching", mode="before")
    @classmethod
    def _one_value_is_a_list(cls, value: object) -> object:
        return (value,) if isinstance(value, str | int) else value

    @model_validator(mode="after")
    def _one_kind_of_tree(self) -> Self:
        if self.expected + (self.reduce is not None) + (self.keep is not None) > 1:
            raise ValueError("choose only one of expected, reduce and keep")
        if self.expected and (self.uncertain or self.sample):
            raise ValueError("nothing varies on the expected-value tree: drop uncertain and sample")
        if self.safe and not self.reduces:
            raise ValueError("safe puts dropped scenarios back, so it needs reduce or keep")
        return self

    @property
    def reduces(self) -> bool:
        return self.reduce is not None or self.keep is not None

    def is_full_given(self, is_uncertain: Callable[[str], bool]) -> bool:
        """Whether the tree holds every scenario of a case with these uncertain factors."""
        is_whole = not self.sample and self.keep is None and not self.reduce
        return is_whole and self.varies_all(is_uncertain)

    def varies_all(self, is_uncertain: Callable[[str], bool]) -> bool:
        held = (factor for factor in get_args(Factor) if not self.varies(factor))
        return all(factor in OPTIONAL_FACTORS and not is_uncertain(factor) for factor in held)

    def varies(self, factor: str) -> bool:
        """Whether the tree branches on this factor."""
        return not self.expected and (self.uncertain is None or factor in self.uncertain)
