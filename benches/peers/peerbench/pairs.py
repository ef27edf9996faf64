"""The systems of a folder that come with their own right-hand sides."""

from pathlib import Path

import numpy as np
from scipy import io, sparse  # type: ignore[import-untyped]

from .system import Problem, Source

EXTENSION = ".mtx.gz"


def paired_systems(folder: Path | None) -> list[Source]:
    """Each NAME.mtx.gz that has a NAME_b.mtx.gz beside it."""
    paths = sorted(folder.glob(f"*{EXTENSION}")) if folder else []
    return [source(path) for path in paths if companion(path, "b").exists()]


def companion(path: Path, part: str) -> Path:
    return path.with_name(f"{path.name.removesuffix(EXTENSION)}_{part}{EXTENSION}")


def block_size(path: Path, n: int) -> int:
    """The unknowns at a node, if NAME_xyz lists the nodes. The coordinates are not used."""
    nodes = companion(path, "xyz")
    if not nodes.exists():
        return 1
    count, dimensions = io.mminfo(nodes)[:2]
    return int(dimensions) if count * dimensions == n else 1


def source(path: Path) -> Source:
    def build() -> Problem:
        b = np.asarray(io.mmread(companion(path, "b")), np.float64).ravel()
        return Problem(sparse.csr_array(io.mmread(path)), b, block_size=block_size(path, len(b)))

    stats = path.stat(), companion(path, "b").stat()
    variant = "".join(f"-{stat.st_size}-{stat.st_mtime_ns}" for stat in stats)
    return Source(path.name.removesuffix(EXTENSION), build, variant)
