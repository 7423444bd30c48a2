"""The command that every rule of the workflow runs."""

import json
import sys
from pathlib import Path

from loopwright.jobs.job import main

if __name__ == "__main__":
    main(json.load(sys.stdin), json.loads(sys.argv[1]), Path(sys.argv[2]))
