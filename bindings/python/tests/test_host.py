"""Exceptions, threads, signals, memory and the interpreter's exit."""

import _thread
import functools
import gc
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from operator import methodcaller

import numpy as np
import pytest
import spgsolve
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import LinearOperator


class Mishap(Exception):
    pass


@pytest.fixture(autouse=True)
def interrupts_are_heard():
    # A shell's background job starts with SIGINT ignored, and Python then installs no handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def failing_once(function, call):
    """Raises at that call, counted from 1, and at no other."""
    calls = []

    def wrapper(argument):
        calls.append(None)
        if len(calls) == call:
            raise Mishap
        return function(argument)

    return wrapper


def operator(matvec):
    return LinearOperator((144, 144), matvec, dtype=float)


@pytest.mark.parametrize("method", ["cg", "atc1"])
@pytest.mark.parametrize("place", ["operator", "precond", "callback"])
def test_an_exception_arrives_and_the_solver_lives_on(A, b, x, method, place, capfd):
    functions = {"operator": A.dot, "precond": np.copy, "callback": lambda _: None}
    functions[place] = failing_once(functions[place], 5)
    solver = spgsolve.Solver(
        operator(functions["operator"]), method, precond=operator(functions["precond"])
    )
    with pytest.raises(Mishap):
        solver.solve(b, callback=functions["callback"])
    assert_allclose(solver.solve(b).x, x, atol=1e-5)
    assert capfd.readouterr() == ("", "")


def test_exceptions_arrive_from_the_set_up_and_from_spg(A, b):
    with pytest.raises(Mishap):
        spgsolve.Solver(operator(failing_once(A.dot, 1)))
    with pytest.raises(Mishap):
        spgsolve.spg(A, b, callback=failing_once(np.copy, 2))


def test_a_busy_solver_refuses(A, b):
    solver = spgsolve.Solver(A)
    with pytest.raises(RuntimeError, match="busy"):
        solver.solve(b, callback=lambda _: solver.solve(b))


def test_threads_can_share_their_input(A, b):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: spgsolve.solve(A, b), range(16)))
    for result in results:
        assert_array_equal(result.x, results[0].x)


def test_another_thread_runs_during_a_solve_and_can_interrupt_it():
    # Steepest descent needs billions of steps here: only the interrupt or the limit can end it.
    n = 50_000
    A = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n))
    solver = spgsolve.Solver(A, "sd", precond="none", max_iter=10**12, time_limit=60)
    b, results = np.ones(n), []
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, _thread.interrupt_main).start()
        # `extend` stores the result before the interpreter can look for signals itself.
        results.extend(map(solver._native.solve, [b], [np.zeros(n)], [None], [None]))
    assert not results


def test_an_interrupt_ends_a_set_up_and_the_old_values_stay():
    # Wide rows make FSAI slow. The interrupt is pending when the set-up begins.
    n, offsets = 200_000, range(-20, 21)
    A = sparse.diags([41.0 if k == 0 else -1.0 for k in offsets], offsets, (n, n), format="csr")
    solver, b = spgsolve.Solver(A, precond="fsai", max_iter=2, threads=1), np.ones(n)
    before, values = solver.solve(b).x, 2 * A.data
    calls = [_thread.interrupt_main, functools.partial(solver._native.update_values, values)]
    with pytest.raises(KeyboardInterrupt):
        # No bytecode runs between the calls, so the interpreter cannot look for signals itself.
        list(map(methodcaller("__call__"), calls))
    assert_array_equal(solver.solve(b).x, before)


def test_a_solver_in_a_cycle_is_collected(A):
    class Model:
        def __init__(self):
            self.solver = spgsolve.Solver(operator(self.apply))

        def apply(self, v):
            return A @ v

    model = weakref.ref(Model())
    gc.collect()
    assert model() is None


PRELUDE = """
import threading, time, numpy as np, spgsolve
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
A = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(20_000, 20_000), format="csr")
b, endless = np.ones(20_000), dict(method="sd", precond="none", max_iter=10**12)
"""


def run_script(script):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], capture_output=True, timeout=120
    )
    return done.returncode, done.stdout.decode().strip(), done.stderr.decode()


@pytest.mark.parametrize(
    "solve",
    [
        "spgsolve.solve(A, b, **endless)",
        "spgsolve.Solver(A, precond='amg')",
        "spgsolve.solve(LinearOperator(A.shape, lambda v: time.sleep(0.01) or A @ v), b)",
        "spgsolve.solve(A, b, callback=lambda _: time.sleep(0.01), **endless)",
        "spgsolve.spg(A, b, M=sparse.eye(20_000), callback=lambda _: time.sleep(0.01))",
    ],
)
def test_the_interpreter_exits_while_a_daemon_thread_solves(solve):
    # The finaliser draws the exit out, so that the thread is sure to ask for the GIL during it.
    script = f"""
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)
import sys
sys.modules["slow"] = Slow()
def work():
    started.set()
    while True:
        {solve}
started = threading.Event()
threading.Thread(target=work, daemon=True).start()
started.wait()
time.sleep(0.2)
"""
    assert run_script(script) == (0, "", "")


def test_a_finaliser_can_solve_during_the_exit():
    script = """
import os, sys
class Last:
    solver = spgsolve.Solver(np.eye(2))
    solver.solve([1, 2])
    def __del__(self, write=os.write, is_exiting=sys.is_finalizing, b=np.ones(2), x=np.zeros(2)):
        status = self.solver._native.solve(b, x, lambda _: False, None)["status"]
        write(1, f"{is_exiting()} {status}".encode())
last = Last()
"""
    assert run_script(script) == (0, "True converged", "")
