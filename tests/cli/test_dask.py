"""A real Dask scheduler and two worker processes, on loopback."""

import os
import signal
import time

import pytest
from commands import ROOT

import loopwright
from loopwright.cli import call

distributed = pytest.importorskip("distributed")

STARTER = ROOT / "resources" / "starter"
# Minimum loads are the integer work that goes to the workers.
LOADS = "origin,load_min\nfactory,1900\n"
GAP = 1e-4


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def solve(tmp_path):
    (tmp_path / "loads.csv").write_text(LOADS)

    def run(name, *options):
        arguments = ["solve", STARTER, "--out", tmp_path / name, "--gap", GAP, *options]
        arguments += ["--method", "decomposition", "--table", f"loads={tmp_path / 'loads.csv'}"]
        assert call(list(map(str, arguments)), time.monotonic()) == 0
        return loopwright.load_run(tmp_path / name).summary

    return run


def die_once(marker):
    """The first worker to begin a task is killed in it. A local class is sent to it by value."""

    class DieOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **details):
            if finish == "executing":
                try:
                    marker.touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    return DieOnce()


def test_a_cluster_finds_the_same_cost_even_when_a_worker_is_killed(cluster, solve, tmp_path):
    address, local = cluster.scheduler.address, solve("local")
    assert solve("cluster", "--scheduler", address)["objective"] == pytest.approx(
        local["objective"], rel=GAP
    )

    cluster.register_plugin(die_once(tmp_path / "killed"))
    survived = solve("survived", "--scheduler", address)
    assert (tmp_path / "killed").exists()
    assert survived["status"] == "optimal"
    assert survived["objective"] == pytest.approx(local["objective"], rel=GAP)
