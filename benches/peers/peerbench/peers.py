"""The peers for linear systems, and their settings."""

from . import driver
from .config import CORES
from .driver import PETSC
from .laplacians import is_laplacian_or_sddm
from .race import Peer

JACOBI = "-pc_type jacobi"
BLOCK_ICC = "-pc_type bjacobi -sub_pc_type icc -sub_pc_factor_shift_type positive_definite"


def boomeramg(threshold: float, aggressive_levels: int) -> str:
    options = {
        "coarsen_type": "HMIS",
        "interp_type": "ext+i",
        "P_max": 4,
        "strong_threshold": threshold,
        "agg_nl": aggressive_levels,
        # Forward going down and backward going up is symmetric at half the default's cost.
        "relax_type_down": "l1-Gauss-Seidel",
        "relax_type_up": "backward-l1-Gauss-Seidel",
        "no_CF": "true",
    }
    return "-pc_type hypre " + " ".join(f"-pc_hypre_boomeramg_{k} {v}" for k, v in options.items())


HYPRE = Peer(
    "PETSc hypre",
    PETSC,
    {
        "aggressive": boomeramg(0.25, 1),
        "classical": boomeramg(0.25, 0),
        "aggressive 0.5": boomeramg(0.5, 2),
    },
)
GAMG = Peer(
    "PETSc gamg",
    PETSC,
    {
        "Chebyshev": "-pc_type gamg",
        "SOR": "-pc_type gamg -pc_gamg_threshold 0.01 -mg_levels_ksp_type richardson "
        "-mg_levels_ksp_max_it 1 -mg_levels_pc_type sor",
    },
)
ICC = Peer("PETSc icc", PETSC, {"": BLOCK_ICC})
PETSC_JACOBI = Peer("PETSc jacobi", PETSC, {"": JACOBI})
CHOLMOD = Peer(
    "CHOLMOD", driver.CHOLMOD, {"AMD": "amd", "default": "default", "simplicial": "simplicial"}
)
PARDISO = Peer(
    "PARDISO",
    driver.PARDISO,
    {"parallel ND": "parallel", "minimum degree": "degree", "METIS": "metis"},
)
APXCHOL = Peer("apxchol", driver.APXCHOL, {"": ""}, lambda system: is_laplacian_or_sddm(system.a))
EIGEN = Peer("Eigen CG", driver.EIGEN, {"": ""})
SCIPY = Peer("SciPy cg", driver.SCIPY, {"1 thread": "cg 1", f"{CORES} threads": f"cg {CORES}"})

DIRECT = [PARDISO, CHOLMOD]
