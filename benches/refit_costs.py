"""Measures the constants of src/auto/cost_model.rs again, and prints them beside the present ones.

    cargo build --release
    python benches/refit_costs.py                       # generated 2D and 3D meshes
    python benches/refit_costs.py --amg-class VECTOR a.mtx b.mtx c.mtx

It needs NumPy and SciPy, and an otherwise idle machine. It changes no file. A dash marks a
constant that these systems do not determine.

Each system is solved with Jacobi, FSAI, multigrid and Cholesky. Times become the model's units
through the time of one iteration with Jacobi, whose work the model defines. Two inputs are only
approximate, because the program does not report them:

- The work of a product is taken to be the number of entries. That suits unstructured meshes, but
  not stencils on grids, whose products are cheaper.
- The size of the Cholesky factor comes from SuperLU's minimum degree ordering, and each unknown
  counts as a node of its own.
"""

import argparse
import json
import math
import re
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from scipy import io, optimize, sparse, spatial  # type: ignore[import-untyped]
from scipy.sparse import csgraph, linalg  # type: ignore[import-untyped]

ROOT = Path(__file__).resolve().parent.parent
# The share of positive couplings from which FSAI_GAIN_POSITIVE applies, as in statistics.rs.
MOSTLY_POSITIVE = 0.85


@dataclass(frozen=True)
class Run:
    """The fastest of several solves of one system with one preconditioner. Times are seconds."""

    set_up: float
    solve: float
    iterations: int
    log_reduction: float

    @property
    def per_iteration(self) -> float:
        return self.solve / self.iterations


@dataclass(frozen=True)
class Measurement:
    rows: int
    entries: int
    positive_share: float
    factor_entries: float
    factor_multiplications: float
    runs: dict[str, Run]


def present_constants() -> dict[str, float]:
    source = (ROOT / "src/auto/cost_model.rs").read_text(encoding="utf-8")
    return {name: float(value) for name, value in re.findall(r"const (\w+): f64 = (.+);", source)}


def mesh_laplacian(points: int, dimension: int) -> sparse.csr_matrix:
    """The graph Laplacian of a random Delaunay mesh, with the nodes near one side held."""
    coordinates = np.random.default_rng(points).random((points, dimension))
    cells = spatial.Delaunay(coordinates).simplices
    edges = np.vstack([cells[:, pair] for pair in combinations(range(dimension + 1), 2)])
    graph = sparse.csr_matrix((np.ones(len(edges)), edges.T), shape=(points, points))
    is_held = coordinates[:, 0] < points ** (-1 / dimension)
    a = (csgraph.laplacian((graph + graph.T).sign()) + sparse.diags(1.0 * is_held)).tocsr()
    order = csgraph.reverse_cuthill_mckee(a, symmetric_mode=True)
    return a[order][:, order]


def generated(sizes: list[int], folder: Path) -> Iterator[Path]:
    for size in sizes:
        for dimension in (2, 3):
            path = folder / f"mesh{dimension}d_{size}.mtx"
            io.mmwrite(path, mesh_laplacian(size, dimension))
            yield path


def fastest(command: list[str], repeats: int) -> Run:
    reports = [
        json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        for _ in range(repeats)
    ]
    return Run(
        set_up=min(report["seconds"]["setup"] for report in reports),
        solve=min(report["seconds"]["solve"] for report in reports),
        iterations=max(reports[0]["iterations"], 1),
        log_reduction=-math.log(max(reports[0]["relative_residual"], 1e-16)),
    )


def measure(path: Path, folder: Path, options: argparse.Namespace) -> Measurement:
    a = sparse.csc_matrix(io.mmread(path))
    rhs = folder / "b.npy"
    np.save(rhs, a @ np.random.default_rng(0).standard_normal(a.shape[0]))
    scale = sparse.diags(a.diagonal() ** -0.5)
    scaled = scale @ a @ scale
    couplings = sparse.tril(scaled, -1).data
    # The shift keeps a semidefinite matrix from stopping the factorisation.
    factor = linalg.splu(
        (scaled + 1e-8 * sparse.identity(a.shape[0])).tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    column_counts = np.diff(factor.L.indptr).astype(float)
    command = [str(options.program), str(path), str(rhs), "--json", f"--threads={options.threads}"]
    return Measurement(
        rows=a.shape[0],
        entries=a.nnz,
        positive_share=couplings.clip(min=0).sum() / abs(couplings).sum(),
        factor_entries=column_counts.sum(),
        factor_multiplications=0.5 * (column_counts**2).sum(),
        runs={
            precond: fastest([*command, f"--precond={precond}"], options.repeats)
            for precond in ("jacobi", "fsai", "amg", "cholesky")
        },
    )


def fit(systems: list[Measurement], present: dict[str, float], amg_class: str) -> dict[str, float]:
    """Geometric means over the systems, and a least-squares fit for Cholesky's three terms."""
    samples: defaultdict[str, list[float]] = defaultdict(list)
    cholesky_terms = []
    for system in systems:
        rows, entries = system.rows, system.entries
        jacobi, fsai, amg, cholesky = (
            system.runs[name] for name in ("jacobi", "fsai", "amg", "cholesky")
        )
        step = entries + present["JACOBI_PER_ROW"] * rows
        unit = jacobi.per_iteration / step

        if entries <= present["FSAI_LONG_ROWS"] * rows:
            fsai_class = "SHORT_ROWS"
        else:
            fsai_class = "POSITIVE" if system.positive_share >= MOSTLY_POSITIVE else "LONG_ROWS"
        fsai_application = fsai.per_iteration / unit - step
        passes = (
            present["CHOLESKY_PER_ROW"] * rows
            + present["CHOLESKY_PER_ENTRY"] * system.factor_entries
        )
        values = {
            "FSAI_SET_UP_PER_ENTRY": (fsai.set_up - jacobi.set_up) / unit / entries,
            "FSAI_PRODUCTS": (fsai_application - present["FSAI_PER_ROW"] * rows) / entries,
            f"FSAI_GAIN_{fsai_class}": jacobi.iterations / fsai.iterations,
            "AMG_ITERATION": amg.per_iteration / jacobi.per_iteration,
            f"AMG_SET_UP_{amg_class}": (amg.set_up - jacobi.set_up) / jacobi.per_iteration,
            f"AMG_CYCLES_{amg_class}": amg.iterations / amg.log_reduction,
            "CHOLESKY_SET_UP_OVER_SOLVE": passes / (cholesky.solve / unit / jacobi.log_reduction),
        }
        for name, value in values.items():
            # A difference of two times can come out negative through noise.
            if value > 0:
                samples[name].append(value)

        # The program times the analysis and the factorisation together. So the terms that follow
        # the size of A keep their proportions, and get one common factor. Dividing by the total
        # gives each system the same weight.
        total = (cholesky.set_up - jacobi.set_up) / unit
        per_row = present["ANALYSIS_PER_NODE"] + present["CHOLESKY_PER_ROW"]
        matrix_terms = per_row * rows + present["ANALYSIS_PER_EDGE"] * entries
        terms = [matrix_terms, system.factor_entries, system.factor_multiplications]
        cholesky_terms.append(np.array(terms) / total)

    fitted = {name: geometric_mean(values) for name, values in samples.items()}
    table = np.array(cholesky_terms)
    if table.shape[0] >= table.shape[1]:
        common, per_entry, per_multiplication = optimize.nnls(table, np.ones(len(table)))[0]
        for name in ("ANALYSIS_PER_NODE", "ANALYSIS_PER_EDGE", "CHOLESKY_PER_ROW"):
            fitted[name] = common * present[name]
        fitted["CHOLESKY_PER_ENTRY"] = per_entry
        fitted["CHOLESKY_PER_MULTIPLICATION"] = per_multiplication
    return fitted


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("matrices", nargs="*", type=Path, help="Matrix Market files")
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/spgsolve")
    parser.add_argument(
        "--sizes",
        type=int,
        nargs="+",
        default=[10_000, 20_000, 40_000],
        help="the unknowns of the generated meshes, which are used if no file is given",
    )
    parser.add_argument(
        "--amg-class",
        choices=["DIFFUSION", "SCALAR", "SHORT_ROWS", "VECTOR"],
        default="DIFFUSION",
        help="the class in the cost model to which all the matrices belong",
    )
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()

    present = present_constants()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = options.matrices or generated(options.sizes, folder)
        systems = [measure(path, folder, options) for path in paths]
    fitted = fit(systems, present, options.amg_class)
    print(f"{'constant':30}{'present':>10}{'measured':>10}")
    for name, value in present.items():
        measured = f"{fitted[name]:.4g}" if name in fitted else "-"
        print(f"{name:30}{value:10g}{measured:>10}")


if __name__ == "__main__":
    main()
