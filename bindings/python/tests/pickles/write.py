"""Writes the sample of the current version. Older samples stay, since they must go on loading."""

import pickle
from pathlib import Path

import numpy as np
from scipy import sparse
from spgsolve import Solver, _pickle

if __name__ == "__main__":
    A = sparse.csr_array([[4.0, 0], [1, 3]])
    solver = Solver(A, "atc1", triangle="lower", upper=[np.inf, 1], rtol=1e-12)
    sample = {"solver": solver, "result": solver.solve([6, 7])}
    path = Path(__file__).with_name(f"version{_pickle.VERSION}.pickle")
    path.write_bytes(pickle.dumps(sample, protocol=4))
