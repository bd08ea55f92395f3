import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor

from distributed import Client, LocalCluster

import epi

SLOW = "def main n = loop s = 0 for i < 1000000 + n do s + 1"


def test_a_forked_pool_runs_after_its_parent_used_threads():
    wide = epi.compile("def main n = sum (map ((* 2), iota n))", threads=2, backend="cpu")
    expected = [wide.run(n).work for n in (10**5, 10**6)]
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert [row["work"] for row in epi.sweep(wide, [10**5, 10**6], executor=pool)] == expected


def test_no_result_is_lost_with_a_worker(tmp_path):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path,
    )
    with cluster, Client(cluster) as client:
        victim, pid = next(iter(client.run(os.getpid).items()))
        killed = threading.Event()

        def kill_when_busy():
            while not client.processing().get(victim):
                time.sleep(0.005)
            os.kill(pid, signal.SIGKILL)
            killed.set()

        threading.Thread(target=kill_when_busy, daemon=True).start()
        jobs = [{"id": n, "program": SLOW, "args": [n]} for n in range(24)]
        rows = epi.batch(jobs, executor=client.get_executor(), backend="cpu")
        assert killed.is_set()
        assert [row["value"] for row in rows] == [1000000 + n for n in range(24)]
        assert len(epi.sweep(SLOW, range(4), executor=client.get_executor())) == 4
