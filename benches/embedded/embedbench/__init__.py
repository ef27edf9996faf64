"""Benchmarks of the Python package inside other programs."""

import os
from pathlib import Path

# Idle threads of one solver must not spin beside the next. Set this before a BLAS is loaded.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "1")
os.environ.setdefault("KMP_BLOCKTIME", "1")
os.environ.setdefault("OMP_THREAD_LIMIT", "2")
if "avx512f" in Path("/proc/cpuinfo").read_text():
    os.environ.setdefault("OPENBLAS_CORETYPE", "SkylakeX")
