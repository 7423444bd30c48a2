"""Run Loopwright as a user does, in a process of its own."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
LOOPWRIGHT = [sys.executable, "-m", "loopwright"]


def start(*arguments, **options):
    """The command, leading a session of its own, with both outputs in `stdout`."""
    return subprocess.Popen(
        [*LOOPWRIGHT, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        **options,
    )


def loopwright(*arguments, code=0, **options):
    """What the command printed. It must end with `code`."""
    process = start(*arguments, **options)
    output = process.communicate()[0]
    assert process.returncode == code, output
    return output


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))
