"""The matrices of a folder that are large enough to time."""

from pathlib import Path

import numpy as np
from scipy import io, sparse  # type: ignore[import-untyped]

from .system import Problem, Source

MIN_ROWS = 10_000
PATTERNS = ("*.mtx", "*.mtx.gz", "*.mtx.bz2")


def large_matrices(folder: Path | None, nonnegative: bool = False) -> list[Source]:
    """The real, symmetric, non-diagonal matrices with at least `MIN_ROWS` rows, smallest first."""
    if folder is None:
        return []
    paths = [path for pattern in PATTERNS for path in folder.glob(pattern) if is_wanted(path)]
    paths.sort(key=lambda path: (io.mminfo(path)[0], path.name))
    return [source(path, nonnegative) for path in paths]


def is_wanted(path: Path) -> bool:
    try:
        rows, columns, entries, _, field, symmetry = io.mminfo(path)
    except ValueError as error:
        print(f"skipping {path.name}: {error}", flush=True)
        return False
    # A definite matrix has a full diagonal, so only further entries can lie off it.
    if rows != columns or rows < MIN_ROWS or entries <= rows or field not in ("real", "integer"):
        return False
    if symmetry == "general":
        a = sparse.csr_array(io.mmread(path))
        return bool((a != a.T).nnz == 0)
    return bool(symmetry == "symmetric")


def source(path: Path, nonnegative: bool) -> Source:
    def build() -> Problem:
        a = sparse.csr_array(io.mmread(path))
        n = a.shape[0]
        return Problem(a, box=(np.zeros(n), np.full(n, np.inf)) if nonnegative else None)

    stat = path.stat()
    variant = f"-{stat.st_size}-{stat.st_mtime_ns}" + ("-nonnegative" if nonnegative else "")
    return Source(path.name.rpartition(".mtx")[0], build, variant)
