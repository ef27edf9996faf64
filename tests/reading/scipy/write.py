"""Writes the files in this folder. The tests in ../arrays.rs expect these numbers."""

import lzma
import os
import subprocess
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import savemat

os.chdir(Path(__file__).parent)

# Not symmetric, so that a reader that transposes is found out.
DENSE = np.array([[4, 1, 0, 0], [2, 5, 0, -1], [0, 0, 6, 0], [0, -3, 0, 7.5]])
A = sparse.csr_array(DENSE)
b = np.array([1.0, -2, 3, 4])
B = np.column_stack([b, 10 * b])

for layout in ("csr", "csc", "coo", "dia"):
    sparse.save_npz(f"{layout}.npz", A.asformat(layout))
sparse.save_npz("bsr.npz", A.tobsr((2, 2)))
for name, matrix in [("dia", A.todia()), ("bsr", A.tobsr((2, 4)))]:
    matrix.data = np.asfortranarray(matrix.data)
    sparse.save_npz(f"{name}_by_columns.npz", matrix)
wide = sparse.csr_array((A.data.astype("f4"), A.indices.astype("i8"), A.indptr.astype("i8")))
sparse.save_npz("stored.npz", wide, compressed=False)
np.savez("named.npz", K=DENSE, b=b, dt=0.1)
np.savez("pickled.npz", A=A, b=b)

np.save("by_rows.npy", DENSE)
np.save("by_columns.npy", np.asfortranarray(DENSE).astype(">f4"))
np.save("b.npy", b)
np.save("integers.npy", b.astype("i2")[None])
np.save("two_columns.npy", B)
np.save("complex.npy", b * 1j)
np.save("bounds.npy", [0, np.inf, 1, 2])
with Path("version3.npy").open("wb") as file:
    np.lib.format.write_array(file, b, version=(3, 0))

savemat("alone.mat", {"K": A, "title": "beam", "steps": 3, "cells": np.array([1, "x"], object)})
savemat("system.mat", {"A": A, "b": b.astype("i1"), "x": 2 * b}, do_compression=True)
savemat("full.mat", {"A": DENSE, "rhs": B})
savemat("several.mat", {"K": A, "M": 2 * A, "u": b, "v": 2 * b}, do_compression=True)
savemat("complex.mat", {"A": 1j * A})
problem = {"name": "toy", "Zeros": 0 * A, "A": A, "b": b[:, None], "aux": {"coord": B}, "id": 1}
savemat("problem.mat", {"Problem": problem}, do_compression=True)

savemat("preconditioned.mat", {"A": DENSE, "M": sparse.diags_array(A.diagonal()).tocsc(), "b": b})
savemat("material.mat", {"S": A, "D": np.eye(3), "f": b})
savemat("mass.mat", {"K": A, "M": np.eye(4)})
savemat("version4.mat", {"A": A, "b": b}, format="4")
np.savez(
    "csr_and_b.npz",
    format="csr",
    shape=A.shape,
    data=A.data,
    indices=A.indices,
    indptr=A.indptr,
    b=b,
)
np.savez("pickled_and_full.npz", A=A, M=np.eye(4))
sparse.save_npz("one_dimension.npz", sparse.coo_array(b))

TEXT = b"%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 4\n2 1 1\n2 2 3\n"
Path("toy.mtx.xz").write_bytes(lzma.compress(TEXT))
Path("toy.mtx.zst").write_bytes(subprocess.check_output(["zstd", "-c"], input=TEXT))
Path("zeros.xz").write_bytes(lzma.compress(bytes(1 << 20)))
Path("zeros.zst").write_bytes(subprocess.check_output(["zstd", "-c"], input=bytes(1 << 20)))
