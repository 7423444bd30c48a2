from dataclasses import replace

import pytest
from report_cases import small_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return small_study(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="session")
def edited():
    """A run's results with some keys of its summary replaced."""

    def edit(result, **keys):
        return replace(result, run=replace(result.run, summary=result.summary | keys))

    return edit
