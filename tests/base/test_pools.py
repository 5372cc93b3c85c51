"""Threads and forks give their results in full, and leave nothing behind when they are stopped."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest

from mixopt.base.forks import in_forks, meanwhile, workers
from mixopt.base.threads import parallel, using_threads

# Both workers say that they have begun, and then never end.
STUCK = """
import os, signal
from mixopt.base.forks import in_forks
from mixopt.base.threads import using_threads

signal.signal(signal.SIGINT, signal.default_int_handler)
with using_threads(2):
    list(in_forks(lambda index: (os.write(1, b"begun\\n"), signal.pause()), 4))
"""


@using_threads(3)
def test_tasks_may_share_out_their_own_work():
    sums = parallel(lambda count: sum(parallel(abs, range(count))), range(300))
    assert list(sums) == [count * (count - 1) // 2 for count in range(300)]


@pytest.mark.parametrize("threads", [1, 2])
def test_work_beside_the_body_gives_its_result_or_its_error(threads):
    def failing():
        return 1 / 0

    with using_threads(threads), meanwhile(os.getpid, failing) as pending:
        assert (pending(os.getpid).result() == os.getpid()) == (threads == 1)
        assert pending(lambda: os.getpid()).result() == os.getpid()
        with pytest.raises(ZeroDivisionError):
            pending(failing).result()
        assert not pending(failing).is_ready()


def test_the_same_forks_serve_one_task_after_another():
    with using_threads(2), workers(lambda term: (os.getpid(), term + 1), 2) as submit:
        processes, sums = zip(*(submit(term).result() for term in range(9)), strict=True)
    assert sums == tuple(range(1, 10)) and len(set(processes)) <= 2 and os.getpid() not in processes


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_their_parent(number):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", STUCK], **pipes) as parent:
        assert [parent.stdout.readline() for _ in range(2)] == [b"begun\n"] * 2
        parent.send_signal(number)
        parent.communicate(timeout=60)  # the pipes stay open for as long as a worker lives
    assert parent.returncode == -number


@using_threads(2)
def test_forks_can_be_stopped_while_they_send_results():
    before = psutil.Process().children()
    for _ in range(5):
        results = in_forks(lambda index: bytes(10**7), 20)
        next(results)
        results.close()
    assert psutil.Process().children() == before


@using_threads(2)
def squares(count):
    return dict(in_forks(lambda index: index**2, count))


def test_a_worker_of_the_users_own_pool_can_share_out_work():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(squares, (3,)) == {0: 0, 1: 1, 2: 4}


def test_a_fork_starts_cleanly_after_a_thread_has_factorized_a_matrix(capfd, monkeypatch):
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import splu

    both = threading.Barrier(2)

    def factorize(_):
        both.wait(10)
        return splu(eye_array(5, format="csc"))

    monkeypatch.setattr(sys, "unraisablehook", lambda _: os.write(2, b"unraisable"))
    with using_threads(2):
        factors = list(parallel(factorize, range(2)))
        assert dict(in_forks(lambda index: factors[index].solve(np.ones(5)).sum(), 2)) == {0: 5, 1: 5}
    assert "unraisable" not in capfd.readouterr().err
