"""The two forms of a rule, and what is said when one is broken."""

from dataclasses import dataclass

import numpy as np

from loopwright.plan.verifier.ledger import Array, Ledger

# The error allowed in a rule, as a share of the amounts that the rule itself adds up.
TOLERANCE = 1e-8


@dataclass(frozen=True)
class Violation:
    """A broken rule: how often, and its worst instance."""

    rule: str
    detail: str
    count: int = 1

    def __str__(self) -> str:
        others = f" (and {self.count - 1} more)" if self.count > 1 else ""
        return f"{self.rule}: {self.detail}{others}"


@dataclass(frozen=True)
class Range:
    """low <= value <= high, wherever `where` holds. So a limit of 0 allows nothing at all."""

    rule: str
    what: str
    dims: tuple[str, ...]
    value: Array
    low: Array | float = -np.inf
    high: Array | float = np.inf
    where: Array | bool = True
    gross: Array | None = None  # the sum of the terms' sizes, if they can cancel

    def violation(self, ledger: Ledger, tolerance: float) -> Violation | None:
        value = self.value
        scale = np.abs(value) if self.gross is None else self.gross
        excess = np.maximum(self.low - value, value - self.high)
        # The value and the limit that it meets are the two sides of the row.
        broken = ~(np.isfinite(value) & (excess <= 2 * tolerance * scale)) & self.where
        if not broken.any():
            return None
        worst = np.unravel_index(np.where(broken, excess, -np.inf).argmax(), value.shape)
        low, high = (float(np.broadcast_to(x, value.shape)[worst]) for x in (self.low, self.high))
        allowed = f"at least {low:.10g}" if value[worst] < low else f"at most {high:.10g}"
        place = _place(ledger, self.dims, worst)
        detail = f"{self.what} is {value[worst]:.10g} but must be {allowed} at {place}"
        return Violation(self.rule, detail, int(broken.sum()))


@dataclass(frozen=True)
class Forbidden:
    """Something that must be true nowhere."""

    rule: str
    what: str
    dims: tuple[str, ...]
    happens: Array

    def violation(self, ledger: Ledger, tolerance: float) -> Violation | None:
        if not self.happens.any():
            return None
        first = np.unravel_index(self.happens.argmax(), self.happens.shape)
        detail = f"{self.what} at {_place(ledger, self.dims, first)}"
        return Violation(self.rule, detail, int(self.happens.sum()))


Rule = Range | Forbidden


def _place(ledger: Ledger, dims: tuple[str, ...], at: tuple[np.intp, ...]) -> str:
    def name(dim: str, position: np.intp) -> str:
        if dim == "lane":
            return f"{ledger.given('origin')[position]} to {ledger.given('destination')[position]}"
        return str(ledger.labels(dim)[position])

    return ", ".join(f"{dim} {name(dim, position)}" for dim, position in zip(dims, at, strict=True))
