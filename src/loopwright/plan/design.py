"""Which sites are open."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from loopwright.case.case import Case
from loopwright.io.csv_files import read_csv
from loopwright.io.decoding import Decoder
from loopwright.io.errors import InputError, Problem
from loopwright.io.findings import Findings
from loopwright.io.limits import FILE_BYTES
from loopwright.io.names import fold, suggestion
from loopwright.io.reader_settings import ReaderSettings
from loopwright.plan.solution import Solution

ANSWERS = dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "open"), True) | dict.fromkeys(
    ("0", "0.0", "0,0", "false", "no", "closed"), False
)


def design_of(solution: Solution) -> dict[str, bool]:
    if solution.plan is None:
        raise ValueError("This solution has no plan, so it has no design.")
    return {str(name): bool(flag > 0.5) for name, flag in solution.plan["open"].to_series().items()}


def open_sites(case: Case, design: Mapping[str, bool]) -> list[str]:
    layers = case.data["layer"].to_series()
    return [name for name in layers.index[layers != "customer"] if design[name]]


def read_design(path: str | Path, case: Case) -> dict[str, bool]:
    """Read a design.csv. Customers, and sites whose status settles it, may be left out."""
    file, status = str(path), case.data["status"].to_series()
    design: dict[str, bool] = {}
    problems, named = [], set()
    for line, name, answer in _rows(Path(path), list(status.index)):
        is_open = ANSWERS.get(answer.casefold())
        if name not in status:
            problems.append(_unknown(name, status, file, line))
        elif is_open is None:
            message = f"{answer!r} does not say whether {name} is open."
            problems.append(Problem(message, "Write 1 or 0.", file, line, "open"))
        elif design.setdefault(name, is_open) != is_open:
            message = f"{name} is listed as both open and closed."
            problems.append(Problem(message, "Keep one of its rows.", file, line, "open"))
        elif status[name] == ("closed" if is_open else "open"):
            problems.append(_against_status(name, status, file, line))
        named.add(name)
    problems += _left_out(named, status, file)
    if problems:
        raise InputError(problems)
    return whole_design(case, design)


def whole_design(case: Case, design: Mapping[str, bool]) -> dict[str, bool]:
    """Check a design against the case, and add the entities whose status settles them."""
    status = case.data["status"].to_series()
    problems = _left_out(set(design), status)
    for name, is_open in design.items():
        if name not in status:
            problems.append(_unknown(name, status))
        elif status[name] == ("closed" if is_open else "open"):
            problems.append(_against_status(name, status))
    if problems:
        raise InputError(problems)
    return {name: bool(design.get(name, state == "open")) for name, state in status.items()}


def _unknown(name: str, status: pd.Series, file: str = "", line: int | None = None) -> Problem:
    remedy = suggestion(name, list(status.index))
    return Problem(f"The case has no entity {name!r}.", remedy, file, line, "entity")


def _against_status(
    name: str, status: pd.Series, file: str = "", line: int | None = None
) -> Problem:
    message = f"{name} is always {status[name]} in this case, but not in the design."
    return Problem(message, "Change the design, or the status in entities.csv.", file, line, "open")


def _left_out(named: set[str], status: pd.Series, file: str = "") -> list[Problem]:
    missing = [name for name in status.index[status == "candidate"] if name not in named]
    message = f"The design does not say whether to open {', '.join(missing)}."
    return [Problem(message, "Give each candidate site a 1 or a 0.", file)] if missing else []


def _rows(path: Path, names: list[str]) -> Iterator[tuple[int, str, str]]:
    """The line, entity and answer of each row, read as leniently as a case's tables."""
    file = str(path)
    remedy = "Give a CSV file with the columns entity and open, such as a run's design.csv."
    try:
        if path.stat().st_size > FILE_BYTES:
            raise InputError(Problem("This is too large to be a design.", remedy, file))
        content = path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"This cannot be read: {error.strerror}.", remedy, file)) from None
    decoder = Decoder(lambda: [content, " ".join(names).encode()])
    text = decoder.decode(content, file, "entities", ReaderSettings(), Findings())
    columns = None
    for line, cells in read_csv(("entity", "open"), file, text).rows.items():
        row = list(map(str, cells))
        if columns is not None:
            name, answer = (row[at] if at < len(row) else "" for at in columns)
            yield line, name, answer
        elif {"entity", "open"} <= set(header := list(map(fold, row))):
            columns = header.index("entity"), header.index("open")
    if columns is None:
        raise InputError(Problem("No header with entity and open was found.", remedy, file))
