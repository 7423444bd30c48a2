"""File names, and writing a file whole. Imports no numerical library."""

import os
import re
from pathlib import Path
from urllib.parse import quote

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def write_file(path: Path, content: str | bytes) -> Path:
    """Write the whole file or leave the earlier one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path


def file_stem(name: str) -> str:
    """A name that stays inside its folder. Different names give different stems."""
    return re.sub(r"[^\w.+-]", lambda match: quote(match.group(), safe=""), name)
