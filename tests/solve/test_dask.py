"""Subtree tasks on a real Dask scheduler with two worker processes, on loopback."""

import os
import signal

import pytest
from solving import depots, solved

from loopwright.errors import InputError

distributed = pytest.importorskip("distributed", reason="The dask extra is not installed.")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def local():
    return solved(depots(), "decomposition", gap=0.001)


def test_a_cluster_gives_the_local_result(client, local):
    solution = solved(depots(), "auto", gap=0.001, scheduler=client.scheduler.address)
    assert (solution.objective, solution.bound) == pytest.approx((local.objective, local.bound))
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_a_worker_killed_during_a_task_changes_nothing(client, local, tmp_path):
    marker = tmp_path / "killed"

    class DieOnFirstTask(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **details):
            if finish == "executing" and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(DieOnFirstTask())
    solution = solved(depots(), "auto", gap=0.001, scheduler=client.scheduler.address)
    assert marker.exists()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(local.objective)


def test_an_address_that_is_none_is_bad_input():
    with pytest.raises(InputError, match="No Dask scheduler"):
        solved(depots(), "auto", scheduler="nonsense://127.0.0.1:1")
