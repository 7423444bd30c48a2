"""Read a config file however it was saved, and remember the line of each key."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import yaml

from loopwright.config.validation import Location, Places, key_path
from loopwright.io.decoding import decode_text
from loopwright.io.errors import InputError, Problem
from loopwright.io.files import read_bytes
from loopwright.io.names import quoted

DEFAULT_FILES = ("config.yaml", "config/config.yaml")
_QUOTE = 'Put text in double quotes if it has ": " in it, or starts with a sign such as * or %.'


class _Loader(yaml.SafeLoader):
    """No setting is a date, and YAML would refuse a label such as 2030-13-01."""


_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def default_config(folder: Path = Path()) -> Path | None:
    return next((folder / name for name in DEFAULT_FILES if (folder / name).is_file()), None)


class ConfigFile:
    """Raises InputError unless the file is YAML or JSON, with each key given once."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.text = decode_text(read_bytes(path, str(path)), self.name)
        with suppress(ValueError):  # JSON may be indented with tabs, and YAML may not
            self.text = json.dumps(json.loads(self.text)) if "\t" in self.text else self.text
        try:
            self._loader = _Loader(self.text)
            self._root = self._loader.get_single_node()
            if not isinstance(self._root, yaml.MappingNode):
                remedy = "Write `case:` and `runs:`, each at the start of a line."
                raise InputError(Problem("This holds no keys with values.", remedy, self.name, 1))
            if repeats := list(self._repeated_keys(self._root, ())):
                raise InputError(repeats)
            self.values = self._loader.construct_document(self._root)
        except yaml.YAMLError as error:
            raise InputError(self._not_yaml(error)) from None
        if self.values.get("__use_yte__"):
            import yte  # Snakemake's templates

            self.values = yte.process_yaml(self.text, require_use_yte=True)

    def trace(self, values: Mapping[str, Any], places: Places) -> dict[str, Any]:
        """Note where this file gives any of `values`, and undo YAML's guesses at their types.

        Snakemake may have read the file itself, and merged it with others.
        """
        return self._trace(values, self._study_in(self._root) or self._root, (), places)

    def _trace(self, value: Any, node: Any, location: Location, places: Places) -> Any:
        def within(step: int | str, item: Any, start: Any, child: Any) -> Any:
            if isinstance(child, yaml.ScalarNode) and not self._gave(child, item):
                return item
            places[*location, step] = self.name, start.start_mark.line + 1
            return self._trace(item, child, (*location, step), places)

        if isinstance(node, yaml.MappingNode) and isinstance(value, Mapping):
            pairs = {key.value: (key, child) for key, child in node.value}
            return {
                key: within(key, item, *pairs[str(key)]) if str(key) in pairs else item
                for key, item in value.items()
            }
        if isinstance(node, yaml.SequenceNode) and isinstance(value, list):
            if len(node.value) != len(value):
                return value
            items = enumerate(zip(value, node.value, strict=True))
            return [within(at, item, child, child) for at, (item, child) in items]
        return _as_typed(value, node.value) if isinstance(node, yaml.ScalarNode) else value

    def _gave(self, node: yaml.ScalarNode, value: Any) -> bool:
        own = self._loader.construct_object(node)
        return isinstance(value, date) or own == value or str(own) == str(value)

    def _study_in(self, node: Any) -> Any:
        """A workflow that uses ours as a module keeps the study under a key of its own."""
        if not isinstance(node, yaml.MappingNode):
            return None
        if any(key.value == "runs" for key, _ in node.value):
            return node
        return next(filter(None, (self._study_in(child) for _, child in node.value)), None)

    def _repeated_keys(self, node: Any, location: Location) -> Iterator[Problem]:
        """YAML would keep only the last."""
        lines: dict[str, int] = {}
        if isinstance(node, yaml.SequenceNode):
            for position, child in enumerate(node.value):
                yield from self._repeated_keys(child, (*location, position))
        for key, child in node.value if isinstance(node, yaml.MappingNode) else ():
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines and name != "<<":
                message = f"{key_path((*location, name))}: this key is also on line {lines[name]}."
                yield Problem(message, "Give it once, with all that it holds.", self.name, line)
            lines[name] = line
            yield from self._repeated_keys(child, (*location, name))

    def _not_yaml(self, error: Any) -> Problem:
        lines = self.text.rstrip().split("\n")
        if isinstance(error, yaml.reader.ReaderError):
            line = self.text.count("\n", 0, error.position) + 1
            return Problem("This line has a control character.", "Delete it.", self.name, line)
        # A bracket or a quote that is left open shows only further down.
        unclosed = any(word in (error.context or "") for word in ("flow", "quoted", "simple key"))
        mark = (unclosed and error.context_mark) or error.problem_mark
        line = min(mark.line + 1, len(lines))
        text = lines[line - 1]
        if "\t" in text:
            remedy = "Use spaces, not tabs."
        elif "escape" in error.problem:
            remedy = "Write a path with / between its parts."
        elif unclosed:
            remedy = "Close each bracket and quote, and write `key: value`."
        elif text.count(": ") > 1 and error.problem.startswith("mapping values"):
            remedy = _QUOTE
        else:
            remedy = f"Line it up with the keys beside it. {_QUOTE}"
        return Problem(f"{quoted(text.strip())} is not valid YAML.", remedy, self.name, line)


def _as_typed(value: Any, text: str) -> Any:
    """Names such as NO, 007 and 1.10 stay as typed. Settings read numbers from text as well."""
    guessed = isinstance(value, bool | date) or re.fullmatch(r"[-+]?\d[\d_.]*", text)
    same = not isinstance(value, date) and str(value).lower() == text.lower()
    return text if guessed and not same else value
