"""A solver's threads after a fork, and when the host changes its cores."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from spgsolve import Solver

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]

PATIENCE = 60
LINE = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(100, 100))
A, B = sparse.csr_array(sparse.kronsum(LINE, LINE)), np.ones(10_000)


def new_solver(threads: int | None = 2) -> Solver:
    return Solver(A, "cg", precond="jacobi", threads=threads)


@pytest.fixture(autouse=True)
def two_cores(monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    monkeypatch.delenv("RAYON_NUM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:2])
    try:
        if new_solver().solve(B).threads < 2:
            pytest.skip("it needs two cores")
        yield
    finally:
        os.sched_setaffinity(0, cores)


def passes_in_child(check: Callable[[], None]) -> bool:
    child = multiprocessing.get_context("fork").Process(target=check)
    child.start()
    child.join(PATIENCE)
    child.kill()
    return child.exitcode == 0


def tasks() -> list[Path]:
    return list(Path("/proc/self/task").iterdir())


def helpers() -> list[Path]:
    return [task for task in tasks() if (task / "comm").read_text().startswith("spgsolve-")]


def sleeps_of_helpers() -> int:
    lines = [line for task in helpers() for line in (task / "status").read_text().splitlines()]
    return sum(int(line.split()[1]) for line in lines if line.startswith("voluntary_ctxt"))


def assert_wakes_a_helper(solver: Solver) -> None:
    """A helper that is never woken goes to sleep only a few times, as it starts."""
    enough, deadline = sleeps_of_helpers() + 10, time.monotonic() + PATIENCE / 2
    while sleeps_of_helpers() < enough:
        assert time.monotonic() < deadline
        assert solver.solve(B).threads == 2
        time.sleep(0.01)


def move_all_threads(cores: set[int]) -> None:
    """As `taskset -a` does."""
    for task in tasks():
        os.sched_setaffinity(int(task.name), cores)


def test_an_inherited_solver_gets_its_threads_back() -> None:
    solver = new_solver()
    x = solver.solve(B).x

    def check() -> None:
        assert_wakes_a_helper(solver)
        assert_array_equal(solver.solve(B).x, x)

    assert passes_in_child(check)
    assert_array_equal(solver.solve(B).x, x)


def test_a_child_of_a_busy_parent_finds_its_cores_free() -> None:
    passed = []

    def fork_and_stop(_: object) -> bool:
        passed.append(passes_in_child(lambda: assert_wakes_a_helper(new_solver())))
        return True

    new_solver().solve(B, callback=fork_and_stop)
    assert passed == [True]


def test_a_solve_goes_on_in_a_child_that_its_callback_forked() -> None:
    solver, children = new_solver(), []
    x = solver.solve(B).x

    def fork_once(_: object) -> None:
        if not children:
            children.append(os.fork())

    is_right = False
    try:
        assert_array_equal(solver.solve(B, callback=fork_once).x, x)
        if children == [0]:
            assert_wakes_a_helper(solver)
        is_right = True
    finally:
        if children == [0]:
            os._exit(0 if is_right else 1)
    assert os.waitpid(children[0], 0)[1] == 0


def test_dropping_an_inherited_solver_spares_the_threads_of_a_new_one() -> None:
    inherited = [new_solver()]

    def check() -> None:
        solver = new_solver()
        inherited.clear()
        assert_wakes_a_helper(solver)

    assert passes_in_child(check)


@pytest.mark.parametrize("pick", [min, max])
def test_a_helper_stays_on_the_cores_that_the_host_chose(pick: Callable[[set[int]], int]) -> None:
    def check() -> None:
        solver, both = new_solver(), os.sched_getaffinity(0)
        assert_wakes_a_helper(solver)
        move_all_threads({pick(both)})
        for _ in range(3):
            assert solver.solve(B).threads == 1
            time.sleep(0.01)
        assert [os.sched_getaffinity(int(task.name)) for task in helpers()] == [{pick(both)}]
        move_all_threads(both)
        assert_wakes_a_helper(solver)

    assert passes_in_child(check)


def test_each_new_solver_counts_the_cores_afresh() -> None:
    def check() -> None:
        both = os.sched_getaffinity(0)
        move_all_threads({min(both)})
        solver = new_solver(threads=None)
        assert (solver.solve(B).threads, len(tasks())) == (1, 1)
        move_all_threads(both)
        assert_wakes_a_helper(new_solver(threads=None))

    assert passes_in_child(check)


def test_the_report_counts_no_more_threads_than_cores() -> None:
    assert new_solver(threads=5).solve(B).threads == 2


def test_each_new_solver_reads_the_environment(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert new_solver(threads=None).solve(B).threads == 1
    monkeypatch.setenv("RAYON_NUM_THREADS", "2")
    assert new_solver(threads=None).solve(B).threads == 2
