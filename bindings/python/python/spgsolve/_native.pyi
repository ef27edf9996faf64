from collections.abc import Callable
from typing import Any, final

from numpy.typing import NDArray

from ._input import Pattern, Product, Vector

__all__ = ["VERSION", "Factor", "LeastSquares", "Options", "Progress", "Solver", "minimize"]

VERSION: str

@final
class Progress:
    @property
    def iteration(self) -> int: ...
    @property
    def residual(self) -> float: ...
    @property
    def relative_residual(self) -> float: ...
    @property
    def tolerance(self) -> float: ...
    @property
    def objective(self) -> float: ...
    @property
    def alpha(self) -> float: ...
    @property
    def bb1(self) -> float | None: ...
    @property
    def bb2(self) -> float | None: ...
    @property
    def is_repeat(self) -> bool: ...

@final
class Options:
    def __new__(
        cls,
        *,
        method: str,
        max_iter: int | None,
        time_limit: float | None,
        threads: int | None,
        kernel: str,
        seed: int,
        precond: str = "auto",
        rtol: float = 1e-8,
        atol: float = 0.0,
        relative_to: str = "rhs",
        negate: bool = False,
        solves: int = 1,
        recycle: int = 0,
        coordinates: tuple[Vector, int] | None = None,
        near_null: tuple[Vector, int] | None = None,
    ) -> Options: ...

@final
class Solver:
    @staticmethod
    def of_matrix(
        by_rows: bool, pattern: Pattern, values: Vector, triangle: str | None, options: Options
    ) -> Solver: ...
    @staticmethod
    def of_operator(
        n: int, function: Product, diagonal: Vector | None, options: Options
    ) -> Solver: ...
    def solve(
        self,
        b: Vector,
        x: Vector,
        on_progress: Callable[[Progress], object] | None,
        on_iterate: Callable[[Vector], object] | None,
    ) -> dict[str, Any]: ...
    def solve_many(self, count: int, b: Vector, x: Vector) -> list[dict[str, Any]]: ...
    def update(
        self, by_rows: bool, pattern: Pattern, values: Vector, triangle: str | None
    ) -> None: ...
    def precondition(self, r: Vector, z: Vector) -> None: ...
    def set_bounds(self, lower: Vector, upper: Vector) -> None: ...
    def set_preconditioner(self, function: Product) -> None: ...
    def set_tolerances(self, rtol: float, atol: float) -> None: ...
    def set_limits(self, max_iter: int | None, time_limit: float | None) -> None: ...
    def update_values(self, values: Vector) -> None: ...

@final
class Factor:
    def __new__(
        cls,
        by_rows: bool,
        pattern: Pattern,
        values: Vector,
        triangle: str | None,
        threads: int | None,
    ) -> Factor: ...
    def update(
        self, by_rows: bool, pattern: Pattern, values: Vector, triangle: str | None
    ) -> None: ...
    def apply(self, is_sample: bool, count: int, b: Vector, x: Vector) -> None: ...
    def logdet(self) -> float: ...
    def inverse_diagonal(self) -> Vector: ...
    def selected_inverse(self) -> tuple[Vector, NDArray[Any], NDArray[Any]]: ...
    def lower(self) -> tuple[Vector, NDArray[Any], NDArray[Any]]: ...
    def permutation(self) -> NDArray[Any]: ...

@final
class LeastSquares:
    @staticmethod
    def of_matrix(
        shape: tuple[int, int],
        by_rows: bool,
        pattern: Pattern,
        values: Vector,
        weights: Vector,
        options: Options,
    ) -> LeastSquares: ...
    @staticmethod
    def of_operator(
        shape: tuple[int, int],
        apply: Product,
        apply_transposed: Product,
        weights: Vector,
        options: Options,
    ) -> LeastSquares: ...
    def set_bounds(self, lower: Vector, upper: Vector) -> None: ...
    def set_penalties(self, l1: Vector, l2: Vector) -> None: ...
    def solve(
        self, d: Vector, x: Vector, on_progress: Callable[[Progress], object] | None
    ) -> dict[str, Any]: ...

def minimize(
    objective: Callable[[Vector], tuple[float, Vector]],
    x: Vector,
    bounds: tuple[Vector, Vector],
    project: Product | None,
    gtol: float,
    options: Options,
    callback: Callable[[tuple[Vector, float]], bool] | None,
) -> dict[str, Any]: ...
