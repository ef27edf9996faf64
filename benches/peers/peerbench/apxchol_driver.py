"""apxchol's approximate Cholesky and its own CG, behind the protocol of driver.py."""

import sys
from importlib import import_module
from pathlib import Path

from scipy import sparse  # type: ignore[import-untyped]

from .serving import serve
from .system import System, Vector

UNLIMITED = 2**31 - 1


def main() -> None:
    apxchol = import_module("apxchol")
    system = System(Path(sys.argv[1]))
    # A symmetric CSR matrix is its own CSC form, which apxchol takes without converting.
    a, b = sparse.csc_matrix(system.a.T), system.b
    a.sum_duplicates()

    def solve(tolerance: float) -> tuple[Vector, int]:
        result = apxchol.solve(a, b, rtol=tolerance, maxiter=UNLIMITED)
        return result.x, result.iters

    serve(system, f"apxchol {apxchol.__version__}", lambda _options: solve)


if __name__ == "__main__":
    main()
