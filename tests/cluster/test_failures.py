"""Lost workers, and clusters that cannot be used."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

from products.core.errors import RefusedError
from swapbook.scale_out import connection, local
from swapbook.scale_out.connection import DaskWorkers
from swapbook.scheduler.settings import Settings
from tests.cluster.agreement import assert_same_closes, journal

pytestmark = pytest.mark.usefixtures("thin_slices")


def sockets(process, status):
    return [found for found in psutil.Process(process).net_connections() if found.status == status]


def test_a_killed_worker_changes_nothing_and_losing_the_last_is_refused(swaps, twins, monkeypatch):
    (alone, spread), processes, held, hosts = twins(swaps), [], [], set()
    start, submit, answer = local.start_worker, DaskWorkers.submit, DaskWorkers._answer

    def submit_to_a_frozen_worker(workers, *given):
        if not held:
            processes[0].send_signal(signal.SIGSTOP)  # so that it cannot finish what it is given
        return submit(workers, *given)

    def answer_after_a_kill(workers, future):
        if not held:
            hosts.update(
                s.laddr.ip for pid in (os.getpid(), *(p.pid for p in processes)) for s in sockets(pid, "LISTEN")
            )
            ports = {str(found.laddr.port) for found in sockets(processes[0].pid, "LISTEN")}
            for _ in range(500):
                by_worker = workers._client.processing().items()
                held.extend(key for address, keys in by_worker if address.split(":")[-1] in ports for key in keys)
                if held:
                    break
                time.sleep(0.02)
            processes[0].kill()
        return answer(workers, future)

    monkeypatch.setattr(local, "start_worker", lambda *given: processes.append(start(*given)) or processes[-1])
    monkeypatch.setattr(DaskWorkers, "submit", submit_to_a_frozen_worker)
    monkeypatch.setattr(DaskWorkers, "_answer", answer_after_a_kill)
    closes = spread._closes("2025-03-19", "2025-03-17", False, None, workers=2)

    assert [next(closes).blocked, next(closes).blocked] == [0, 0]
    processes[1].kill()
    with pytest.raises(RefusedError, match="the local cluster has lost all its workers"):
        next(closes)

    assert held and hosts == {"127.0.0.1"}
    assert [process.returncode for process in processes] == [-signal.SIGKILL] * 2
    alone.eod("2025-03-18", from_date="2025-03-17")
    assert_same_closes(alone, spread, "2025-03-17", "2025-03-18")


def test_ctrl_c_writes_nothing_and_leaves_no_process(swaps, twins, cli, tmp_path, monkeypatch):
    _, store = twins(swaps)
    before, children, answer, answers = journal(store), psutil.Process().children(), DaskWorkers._answer, []

    def interrupt_at_the_second(workers, future):
        if answers:
            signal.raise_signal(signal.SIGINT)
        answers.append(answer(workers, future))
        return answers[0]

    monkeypatch.setattr(DaskWorkers, "_answer", interrupt_at_the_second)
    outcome = cli("--db", tmp_path / "spread.db", "eod", "--date", "2025-03-17", "--workers", 1)

    assert outcome.status == 130 and "Interrupted. Nothing was written" in outcome.err
    assert journal(store) == before
    assert psutil.Process().children() == children


@pytest.fixture
def refusal(swaps, twins, monkeypatch):
    """Closes on a cluster that must be refused, with nothing written."""
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 1)

    def close_on(address, message):
        _, store = twins(swaps)
        before = journal(store)
        with pytest.raises(RefusedError, match=message):
            store.eod("2025-03-17", cluster=address)
        assert journal(store) == before

    return close_on


def test_a_cluster_that_cannot_be_reached_is_refused(refusal):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        refusal(f"tcp://127.0.0.1:{closed.getsockname()[1]}", "cannot be reached")


def test_a_cluster_with_no_workers_is_refused(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_SECONDS", 1)
    with local.local_scheduler(str(tmp_path)) as address:
        refusal(address, "has no workers")


def test_a_scheduler_that_goes_away_is_refused(refusal, tmp_path, monkeypatch):
    answer = DaskWorkers._answer
    with ExitStack() as stack:
        address = stack.enter_context(local.local_scheduler(str(tmp_path)))
        monkeypatch.setattr(
            DaskWorkers,
            "__init__",
            lambda self, client, name, *_: vars(self).update(
                _client=client, _name=name, _can_recover=lambda: True, count=1
            ),
        )
        monkeypatch.setattr(DaskWorkers, "_answer", lambda *given: stack.close() or answer(*given))
        refusal(address, "has stopped answering")


def test_another_release_is_refused_at_the_start_and_on_a_worker_that_joins_later(refusal, cluster, monkeypatch):
    with connection.joined(cluster) as workers:
        monkeypatch.setattr(connection, "_releases", lambda: {"swapbook": "0.0.1"})
        with pytest.raises(RefusedError, match=r"a worker has swapbook .*, and this is 0\.0\.1"):
            workers.submit(bytes, b"")()
    refusal(cluster, r"the worker at .* has swapbook .*, and this is 0\.0\.1")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("eod --workers 0", "from 1 to 64"),
        ("eod --workers 65", "from 1 to 64"),
        ("eod --workers 2 --cluster tcp://127.0.0.1:1", "Give one of them"),
        ("eod --cluster 127.0.0.1", "is not the address"),
        ("eod --cluster tcp://127.0.0.1:99999", "is not the address"),
        ("report marks --workers 2", "does not take --workers"),
        ("eod --workers 2", "swapbook[cluster]"),
    ],
)
def test_bad_options_and_a_missing_extra_are_refused(words, message, swaps, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("--db", swaps, *words.split())

    assert outcome.status == 1 and message in outcome.err


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("workers = 0", "workers: "),
        ('cluster = "nowhere"', "cluster: is not the address"),
        ('workers = 2\ncluster = "tcp://127.0.0.1:1"', "cluster: does not go with workers"),
    ],
)
def test_bad_settings_of_the_scheduler_are_refused(lines, message, tmp_path):
    (path := tmp_path / "schedule.toml").write_text(f'timezone = "UTC"\nclose_at = "18:30"\n{lines}\n')
    with pytest.raises(RefusedError, match=message):
        Settings.read(path)


def test_dask_is_not_imported_unless_it_is_asked_for(swaps, twins, tmp_path):
    twins(swaps)
    program = "import sys, swapbook; book = swapbook.open(sys.argv[1], user='tester'); book.eod(); "
    program += "book._report('stress'); print(sorted({'dask', 'distributed'} & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", program, tmp_path / "alone.db"], capture_output=True, text=True)

    assert done.stdout == "[]\n", done.stderr
