import socket

import pytest

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

SWEEP = "sweep santos3 --demand 700 850 5000 --json"


def test_a_cluster_gives_the_same_rows_and_is_left_running(run):
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            protocol="tcp://",
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            dashboard_address="127.0.0.1:0",
        ) as cluster,
    ):
        assert run(f"{SWEEP} --scheduler {cluster.scheduler_address}").json == run(SWEEP).json
        assert cluster.scheduler.n_tasks > 0
        assert cluster.scheduler.status.name == "running"


def test_no_scheduler_there(run):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        silent.bind(("127.0.0.1", 0))
        done = run(f"{SWEEP} --scheduler tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert done.code == 2
    assert "cannot reach a Dask scheduler" in done.err
