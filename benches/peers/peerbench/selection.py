"""What the command line says about the systems to run."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Selection:
    matrices: Path | None
    systems: Path | None
    quick: bool
    seed: int
    scale: float

    def store_name(self, suite: str) -> str:
        """The field set keeps its names at any seed and size, so each of those has a store."""
        return f"field-seed{self.seed}-scale{self.scale:g}" if suite == "field" else suite

    def options(self, suite: str) -> str:
        """The options that choose these systems for `suite`, as its page shows them."""
        if suite == "field":
            return " --systems FOLDER" if self.systems else ""
        return " --matrices FOLDER" if self.matrices and suite != "read" else ""
