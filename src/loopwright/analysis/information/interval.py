"""An optimum that is known only between a proven bound and the cost of a plan."""

from dataclasses import dataclass

# The share of a cost by which rounding may put a bound above it.
ROUNDING = 1e-5


@dataclass(frozen=True)
class Interval:
    """A value between `low` and `high`. None is unknown; an infeasible problem is `infinite`."""

    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    infinite: bool = False

    @classmethod
    def of(cls, objective: float | None, bound: float | None) -> "Interval":
        return cls(objective, bound, objective)

    def is_below(self, other: "Interval", turnover: float = 0.0) -> bool:
        """Whether this is proven smaller. Costs that cancel are judged by their `turnover`."""
        if self.high is None:
            return False
        slack = ROUNDING * max(abs(self.high), turnover, 1e-4)
        return other.infinite or (other.low is not None and self.high + slack < other.low)

    def excess_over(self, smaller: "Interval") -> "Interval":
        """The difference from a value that is known to be no larger."""
        if smaller.infinite:
            return Interval()
        if self.infinite:
            return Interval(infinite=True) if smaller.high is not None else Interval()

        def minus(one: float | None, other: float | None) -> float | None:
            return None if one is None or other is None else max(one - other, 0.0)

        return Interval(
            minus(self.estimate, smaller.estimate),
            minus(self.low, smaller.high) or 0.0,
            minus(self.high, smaller.low),
        )
