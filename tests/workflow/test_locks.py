import json
import os

import pytest

from loopwright.io.errors import InputError
from loopwright.workflow import locks


@pytest.fixture
def lock(tmp_path):
    """A lock of Snakemake's, claimed by this process."""
    path = tmp_path / locks.LOCKS / "0.output.lock"
    path.parent.mkdir(parents=True)
    path.touch()
    locks.claim(tmp_path)
    return path


def rewrite_claim(folder, **owner):
    (path,) = (folder / locks.CLAIMS).iterdir()
    path.write_text(json.dumps(json.loads(path.read_text()) | owner))


def test_the_lock_of_a_dead_process_is_cleared(tmp_path, lock):
    rewrite_claim(tmp_path, started=0)
    locks.clear_abandoned(tmp_path)
    assert not lock.exists()


@pytest.mark.parametrize(
    ("owner", "words"), [({}, "already running"), ({"host": "login-2", "started": 0}, "--unlock")]
)
def test_the_lock_of_a_living_process_or_another_machine_stays(tmp_path, lock, owner, words):
    rewrite_claim(tmp_path, **owner)
    with pytest.raises(InputError, match=words):
        locks.clear_abandoned(tmp_path)
    assert lock.exists()


def test_a_later_lock_of_the_same_name_stays(tmp_path, lock):
    rewrite_claim(tmp_path, started=0)
    os.utime(lock, (2e9, 2e9))
    locks.clear_abandoned(tmp_path)
    assert lock.exists()
