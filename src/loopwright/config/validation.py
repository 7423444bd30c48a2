"""Check settings against their model, and say what is wrong in the user's terms."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from loopwright.io.errors import InputError, Problem
from loopwright.io.names import suggestion

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The settings models that a field's type holds."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def key_path(location: Location) -> str:
    """A place in a config file, such as `runs[2].solver.gap`. Lists count from 1."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location)
    return "".join(steps).lstrip(".")


def parse(
    model: type[Model], values: Any, file: str = "", place: Callable[[Location], str] = key_path
) -> Model:
    """Build `model` from plain values, or raise an InputError with every mistake."""
    try:
        return model.model_validate(values)
    except ValidationError as refusal:
        problems = []
        for error in refusal.errors():
            message, remedy = _explain(model, error)
            where = place(error["loc"])
            problems.append(Problem(f"{where}: {message}" if where else message, remedy, file))
        raise InputError(problems) from None


def _explain(model: type[BaseModel], error: Any) -> tuple[str, str]:
    match error["type"]:
        case "extra_forbidden":
            *parents, key = error["loc"]
            for step in parents:
                if step in model.model_fields:
                    model = next(models_in(model.model_fields[step].annotation), model)
            return "unknown key.", suggestion(str(key), model.model_fields)
        case "missing":
            return "this key is required.", "Add it."
        case "model_type" | "dict_type":
            return f"expected keys with values, not {error['input']!r}.", "Write `key: value`."
        case "string_pattern_mismatch":
            return (
                f"{error['input']!r} cannot name a folder.",
                "Start with a letter or digit, and use only those and _ . + -",
            )
        case "value_error":
            return str(error["ctx"]["error"]).rstrip(".") + ".", ""
    return f"{error['msg']}, not {error['input']!r}.", ""
