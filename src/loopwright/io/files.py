"""File names, and reading or writing a file whole. Imports no numerical library."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from loopwright.io import limits
from loopwright.io.errors import InputError, Problem

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_DRAFTS = ".loopwright-draft-"
_ABANDONED_SECONDS = 24 * 3600


def is_workbook(content: bytes) -> bool:
    """By its first bytes: exports often call a text file .xls, and people rename workbooks."""
    return content.startswith((b"PK\x03\x04", COMPOUND_FILE))


def read_bytes(path: Path, file: str = "") -> bytes:
    """`file` is what messages call it, if not its name."""
    file = file or path.name
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(Problem("This is not a regular file.", "Replace it.", file))
        if size > limits.FILE_BYTES:
            message = f"This file has {size:,} bytes; the limit is {limits.FILE_BYTES:,}."
            remedy = "Let * or a layer's name stand for many rows, or group customers or products."
            raise InputError(Problem(message, remedy, file))
        return path.read_bytes()
    except OSError as error:
        raise InputError(unreadable(file, error)) from error


def unreadable(file: str, error: OSError) -> Problem:
    remedy = "Check that it exists, that you may read it, and that no program has locked it."
    return Problem(f"This cannot be read: {error.strerror}.", remedy, file)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path of the same name to write to. It becomes `path` only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned_drafts(path.parent)
    with tempfile.TemporaryDirectory(prefix=_DRAFTS, dir=path.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        # Without this, a power cut can leave the new name on an empty file.
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)


def write_file(path: Path, content: str | bytes) -> Path:
    """Write the whole file or leave the earlier one. Text is UTF-8, with its own line ends."""
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def _remove_abandoned_drafts(folder: Path) -> None:
    """A killed process cannot clear up. A recent draft may be another's, still in use."""
    for draft in folder.glob(f"{_DRAFTS}*"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(draft)


def file_stem(name: str) -> str:
    """A name that stays inside its folder. Different names give different stems."""
    return re.sub(r"[^\w.+-]", lambda match: quote(match.group(), safe=""), name)
