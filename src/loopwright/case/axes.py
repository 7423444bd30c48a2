"""The dimensions of a case, and the names by which rows refer to their labels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from loopwright.case.layers import LAYERS
from loopwright.io.names import EACH, fold, quoted, spellings, suggestion

# How specific a key cell is.
UNKNOWN, ANY, LAYER, NAME = -1, 0, 1, 2
_LAYER_CODES = {word: code for code, word in enumerate(spellings(LAYERS))}


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The names a key can take. It is not `complete` if the table that lists them is faulty."""

    noun: str
    source: str
    names: NDArray[np.object_]
    layers: NDArray[np.object_] | None = None
    complete: bool = True

    @cached_property
    def index(self) -> pd.Index:
        return pd.Index(self.names, dtype=object)

    @cached_property
    def layer_codes(self) -> NDArray[np.intp]:
        """Each entity's position in LAYERS; one past the end if its layer is faulty."""
        codes = pd.Index(LAYERS).get_indexer(pd.Index(self.layers))
        return np.where(codes < 0, len(LAYERS), codes)

    def look_up(self, cells: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """How specific each cell is, and the position of the name or layer that it holds."""
        inverse, words = pd.factorize(np.asarray(cells, dtype=object))
        codes = self.index.get_indexer(pd.Index(words, dtype=object))
        levels = np.where((codes < 0) | (words == ""), UNKNOWN, NAME)
        for position in np.flatnonzero(levels == UNKNOWN):
            if words[position] == EACH:
                levels[position], codes[position] = ANY, 0
            elif self.layers is not None and fold(words[position]) in _LAYER_CODES:
                levels[position], codes[position] = LAYER, _LAYER_CODES[fold(words[position])]
        return levels[inverse], codes[inverse]

    def unknown(self, word: str) -> tuple[str, str]:
        """The message and the remedy for a word that is not one of the names."""
        known = [*filter(None, self.names), *(() if self.layers is None else LAYERS)]
        remedy = f"{suggestion(word, known)} A new {self.noun} must be added to {self.source}."
        return f"{quoted(word)} is not a known {self.noun}.", remedy.strip()


@dataclass(frozen=True, eq=False)
class Key:
    """A key column, with the position in its vocabulary of each label of its axis."""

    column: str
    vocabulary: Vocabulary
    positions: NDArray[np.intp]

    def codes(self, level: int) -> NDArray[np.intp]:
        """What a cell of this level must hold to cover each label."""
        if level == ANY:
            return np.zeros_like(self.positions)
        return self.positions if level == NAME else self.vocabulary.layer_codes[self.positions]

    @property
    def labels(self) -> NDArray[np.object_]:
        return self.vocabulary.names[self.positions]


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension. Most have one key; a lane has an origin and a destination."""

    dim: str
    keys: tuple[Key, ...]

    @classmethod
    def of(cls, vocabulary: Vocabulary, dim: str, column: str | None = None) -> "Axis":
        return cls(dim, (Key(column or dim, vocabulary, np.arange(len(vocabulary.names))),))

    def __len__(self) -> int:
        return len(self.keys[0].positions)

    @property
    def vocabulary(self) -> Vocabulary:
        return self.keys[0].vocabulary

    @property
    def labels(self) -> NDArray[np.object_]:
        return self.keys[0].labels


def sorted_names(cells: ArrayLike) -> NDArray[np.object_]:
    return np.array(sorted(set(np.asarray(cells, dtype=object)) - {"", EACH}), dtype=object)


def along(values: NDArray, axis: int, dimensions: int) -> NDArray:
    """A vector shaped to broadcast along one axis of an array."""
    return values.reshape([-1 if position == axis else 1 for position in range(dimensions)])


def cell_name(axes: tuple[Axis, ...], cell: tuple[int, ...]) -> str:
    """A cell in the user's words, such as "period 't1', entity 'f2'"."""
    named = [
        (key.column, key.vocabulary.names[key.positions[position]])
        for axis, position in zip(axes, cell, strict=True)
        for key in axis.keys
    ]
    return ", ".join(f"{column} {quoted(name)}" for column, name in named if name)
