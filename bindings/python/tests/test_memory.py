"""Under a limit on the address space, a call succeeds or raises MemoryError."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
import spgsolve
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

SPARE_MEGABYTES = [1, 4, 8, 13, 20, 32, 55, 90, 190]


def fits(call: Callable[[], object], megabytes: int) -> bool:
    import resource

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + (megabytes << 20), limits[1]))
    try:
        call()
    except MemoryError:
        return False
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
    return True


def squeeze(name: str) -> None:
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(400, 400))
    A = sparse.kronsum(line, line, format="csr")
    by_columns, operator, b = A.tocsc(), aslinearoperator(A), np.ones(160_000)
    call = {
        "auto": lambda: spgsolve.Solver(A, max_iter=100).solve(b),
        "csc": lambda: spgsolve.Solver(by_columns, precond="fsai").update_values(A.data),
        "bounds": lambda: spgsolve.Solver(A, lower=0, max_iter=100).solve(b),
        "operator": lambda: spgsolve.spg(operator, b, M=operator, maxiter=3, callback=np.copy),
    }[name]
    print(*(fits(call, megabytes) for megabytes in SPARE_MEGABYTES))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("name", ["auto", "csc", "bounds", "operator"])
def test_a_range_of_caps(name: str) -> None:
    # Otherwise the allocator keeps reserves, from which it would serve past the cap.
    environment = os.environ | {"MALLOC_MMAP_THRESHOLD_": "131072"}
    command = [sys.executable, __file__, name]
    child = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    assert (child.returncode, child.stderr) == (0, "")
    outcomes = child.stdout.split()
    assert (outcomes[0], outcomes[-1]) == ("False", "True")


SPARE_PAGES = """
import numpy as np, resource, spgsolve
from scipy import sparse
size = lambda: int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize() >> 20
line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(400, 400))
A = sparse.kronsum(line, line, format="csr")
before, solver = size(), spgsolve.Solver(A, precond="cholesky", threads=2)
for factor in (2, 3):
    solver.update_values(factor * A.data)
    assert np.allclose(solver.solve(A @ np.ones(160_000)).x, 1 / factor)
during = size()
del solver
print(during - before, size() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_last_solver_returns_the_spare_pages() -> None:
    environment = os.environ | {"MALLOC_MMAP_THRESHOLD_": "131072"}
    output = subprocess.check_output([sys.executable, "-c", SPARE_PAGES], env=environment)
    during, after = map(int, output.split())
    assert during > 80 and after < 25


if __name__ == "__main__":
    squeeze(sys.argv[1])
