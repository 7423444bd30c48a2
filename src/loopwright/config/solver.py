"""What a user can choose about a solve. Imports no solver."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Settings(BaseModel):
    """Settings refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_keys(cls, given: Any) -> Any:
        """A key with nothing under it is a key left out, unless null is one of its values."""
        if not isinstance(given, dict):
            return given
        never_null = {key for key, field in cls.model_fields.items() if field.default is not None}
        return {k: value for k, value in given.items() if value is not None or k not in never_null}


class SolverSettings(Settings):
    """How a run is solved."""

    gap: float = Field(default=0.001, ge=0, lt=1, description="Stop at this proven relative gap.")
    time_limit: float | None = Field(
        default=None, gt=0, description="Stop after this many seconds."
    )
    threads: int | None = Field(
        default=None,
        ge=1,
        description="Cores to use. By default a single solve takes all, and a study's run up to "
        "16, by the size of its model.",
    )
    method: Literal["auto", "extensive", "decomposition"] = Field(
        default="auto", description="One MILP, or a search over designs; `auto` chooses by size."
    )
    scheduler: str | None = Field(
        default=None, description="The address of a Dask scheduler that runs the subtree solves."
    )
    best_designs: int = Field(
        default=1, ge=1, description="List this many of the best distinct designs."
    )


class Risk(Settings):
    """Weigh the mean of the worst scenarios' costs (CVaR) against the expectation."""

    cvar_level: float = Field(
        default=0.95, ge=0, lt=1, description="CVaR is the mean of the worst 1 - level share."
    )
    cvar_weight: float = Field(
        default=0.0, ge=0, le=1, description="The weight of CVaR in the objective."
    )
