"""The places and conditions that every suite shares."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
WORK = ROOT / "target" / "peers"
DOCS = ROOT / "docs" / "results"
SPGSOLVE = os.environ.get("SPGSOLVE", str(ROOT / "target" / "release" / "spgsolve"))

CORES = 2
TOLERANCE = 1e-8
