"""Comparing names as people type them, and quoting them in messages."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable

EACH = "*"
_MOST_COMPARED = 2_000
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\u202a\u202c"))


def tidy(text: str) -> str:
    """The text without the differences that nobody can see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def fold(word: str) -> str:
    """What is left of one of our own words, such as a header, in any spelling."""
    plain = unicodedata.normalize("NFKC", tidy(word)).casefold()
    return re.sub(r"[\s_\-]", "", plain).replace("centre", "center")


def spellings(words: Iterable[str]) -> dict[str, str]:
    """Our words by their folded form."""
    return {fold(word): word for word in words}


def is_total(cell: object) -> bool:
    """Whether a cell looks like the label of a spreadsheet's totals row."""
    labels = ("total", "totals", "grand total", "subtotal", "sum", "average", "mean")
    return str(cell).casefold().rstrip(":") in labels


def quoted(text: object) -> str:
    """Text for a message: short, and without characters that a terminal would act on."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str], most: int = 12, separator: str = ", ") -> str:
    names = list(names)
    shown = separator.join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    names = list(known)
    if len(names) > _MOST_COMPARED:
        # Comparing is slow, and a slip seldom spoils both ends of a name.
        names = [name for name in names if name[:4] == word[:4] or name[-4:] == word[-4:]]
    options = spellings(names[:_MOST_COMPARED])
    typed = fold(word[:200])
    matches = difflib.get_close_matches(typed, options, n=1, cutoff=cutoff)
    # Swapped letters spoil too much of a short name for it to be found above.
    matches = matches or [key for key in options if _is_swap(typed, key)]
    return options[matches[0]] if matches else None


def _is_swap(word: str, other: str) -> bool:
    """Whether two neighbouring letters have changed places."""
    return len(word) == len(other) and any(
        word[:at] + word[at + 1] + word[at] + word[at + 2 :] == other for at in range(len(word) - 1)
    )


def suggestion(word: str, known: Collection[str]) -> str:
    """A "did you mean", or the choices if nothing is near."""
    match = closest(word, known)
    if match is not None:
        return f"Did you mean {quoted(match)}?"
    return f"Choose from: {listed(known, 25)}." if len(known) else ""
