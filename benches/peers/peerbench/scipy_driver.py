"""The SciPy peers, behind the protocol of driver.py. Options: a task, and its threads."""

import sys
from pathlib import Path

import numpy as np
import scipy  # type: ignore[import-untyped]
from scipy import io, optimize, sparse
from scipy.sparse import linalg  # type: ignore[import-untyped]
from threadpoolctl import threadpool_limits  # type: ignore[import, unused-ignore]

from .serving import Task, serve
from .system import System, Vector, project

UNLIMITED = 2**31 - 1


def conjugate_gradients(system: System, tolerance: float) -> tuple[Vector, int]:
    inverse_diagonal: Vector = 1 / system.a.diagonal()
    iterations = 0

    def jacobi(residual: Vector) -> Vector:
        nonlocal iterations
        iterations += 1
        return residual * inverse_diagonal

    preconditioner = linalg.LinearOperator(system.a.shape, jacobi, dtype=np.float64)
    x, _ = linalg.cg(system.a, system.b, rtol=tolerance, maxiter=UNLIMITED, M=preconditioner)
    return x, iterations


def lbfgsb(system: System, tolerance: float) -> tuple[Vector, int]:
    """Minimises over y = sqrt(D) x, and stops on the projected gradient of the problem as given."""
    assert system.box is not None
    lower, upper = system.box
    scale = np.sqrt(system.a.diagonal())
    unscale = sparse.diags(1 / scale)
    a, b, box = unscale @ system.a @ unscale, system.b / scale, (lower * scale, upper * scale)
    target = tolerance * np.linalg.norm(system.b)
    gradient = -b

    def objective(y: Vector) -> tuple[float, Vector]:
        nonlocal gradient
        gradient = a @ y - b
        return float(y @ (gradient - b)) / 2, gradient

    def stop_at_target(y: Vector) -> None:
        if np.linalg.norm(scale * project(gradient, y, box)) <= target:
            raise StopIteration

    result = optimize.minimize(
        objective,
        np.zeros(system.n),
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(*box),
        callback=stop_at_target,
        options={"maxcor": 5, "ftol": 0, "gtol": 0, "maxiter": UNLIMITED, "maxfun": UNLIMITED},
    )
    y = result.x
    # Unscaling must not move a variable off its bound, nor across it.
    x = np.select([y <= box[0], y >= box[1]], [lower, upper], np.clip(y / scale, lower, upper))
    return x, result.nit


def read(system: System, _tolerance: float) -> tuple[Vector, int]:
    io.mmread(system.folder / "A.mtx").tocsr()
    return np.empty(0), 0


TASKS = {"cg": conjugate_gradients, "lbfgsb": lbfgsb, "read": read}


def main() -> None:
    system = System(Path(sys.argv[1]))
    # Loads the arrays and the reader's library, which must precede the limit on its threads.
    system.residual(system.b)
    io.mminfo(system.folder / "A.mtx")

    def prepare(options: list[str]) -> Task:
        task, threads = options
        threadpool_limits(int(threads))
        return lambda tolerance: TASKS[task](system, tolerance)

    serve(system, f"SciPy {scipy.__version__} (NumPy {np.__version__})", prepare)


if __name__ == "__main__":
    main()
