"""Tables and summaries as text, with names exactly as typed and numbers in full."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from loopwright.io.errors import InputError, Problem

FORMAT_VERSION = 1
AGAIN = "Check the folder's name, or produce the result again."


@dataclass(frozen=True)
class ResultLayout:
    """The columns of a result table, in order, with their types.

    `defaults` fills the columns that files of an earlier release lack.
    """

    types: Mapping[str, type]
    defaults: Mapping[str, Any]

    @classmethod
    def of(cls, columns: str, **defaults: Any) -> "ResultLayout":
        """From "name #count =amount": text, whole numbers and real numbers."""
        marks = {"#": int, "=": float}
        types = {name.lstrip("#="): marks.get(name[0], str) for name in columns.split()}
        return cls(types, defaults)

    def conform(self, table: pd.DataFrame | None = None) -> pd.DataFrame:
        table = (pd.DataFrame() if table is None else table).reindex(columns=list(self.types))
        blank = {name: "" for name, kind in self.types.items() if kind is str}
        return table.astype(dict(self.types)).fillna(blank).reset_index(drop=True)

    def read(self, path: Path) -> pd.DataFrame:
        numbers = [name for name, kind in self.types.items() if kind is not str]
        try:
            table = pd.read_csv(
                path,
                dtype=defaultdict(lambda: str, self.types),
                keep_default_na=False,
                na_values={name: [""] for name in numbers},
            )
            lacking = {name: value for name, value in self.defaults.items() if name not in table}
            return table.assign(**lacking)[list(self.types)]
        except (OSError, ValueError, KeyError) as error:
            raise _unreadable(path, error) from None


def csv_text(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n")


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(plain(content), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """The value in JSON's types. JSON has no NaN or infinity: they become null and "inf"."""
    if hasattr(value, "model_dump"):
        return plain(value.model_dump(exclude_none=True))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, Path) else value


def read_json(path: Path, *keys: str) -> dict[str, Any]:
    """One of our JSON files, which must have the given keys."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        version = content.get("format_version", FORMAT_VERSION)
        for key in keys:
            if key not in content:
                raise KeyError(key)
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise _unreadable(path, error) from None
    if version != FORMAT_VERSION:
        message = f"The file has format version {version}; this release reads {FORMAT_VERSION}."
        raise InputError(Problem(message, "Upgrade Loopwright.", str(path)))
    return content


def _unreadable(path: Path, error: Exception) -> InputError:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        message = "The file is missing, so the folder holds no finished result."
    elif isinstance(error, KeyError):
        message = f"The file is damaged or is not Loopwright's: {error.args[0]} is missing."
    else:
        message = f"The file cannot be read: {error}."
    return InputError(Problem(message, AGAIN, str(path)))
