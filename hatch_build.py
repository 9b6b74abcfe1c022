"""The build's hook: a wheel or an editable install gets the main job's kernels, compiled.

`REFICUBE_PRECOMPILE=0` turns it off. Then, or if it fails, they are compiled at their first use.
"""

import os
import subprocess
import sys
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SECONDS = 300


def is_wanted() -> bool:
    return os.environ.get("REFICUBE_PRECOMPILE", "").lower() not in ("0", "false", "no")


class Precompile(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """With the install's own bounds, so that both come to the same versions."""
        needed = ("llvmlite", "numba", "numpy")
        listed = self.metadata.config["project"]["dependencies"]
        return [line for line in listed if line.startswith(needed) and is_wanted()]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not is_wanted():
            return
        command = [sys.executable, "-m", "pipeline.precompile"]
        try:
            subprocess.run(command, cwd=self.root, check=True, timeout=SECONDS)
        except (OSError, subprocess.SubprocessError) as error:
            self.app.display_warning(f"Kernels will be compiled at their first use: {error}")
        else:
            build_data["artifacts"].append("/models/numerics/compiled/*.nbc")
