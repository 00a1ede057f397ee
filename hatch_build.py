"""Compiles the dispatcher on installing. Where that fails, railsim is installed without it."""

import compileall
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class NativeHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """An editable install gets the machine code in its checkout, and a wheel takes it along."""
        native = runpy.run_path(str(Path(self.root, "railsim", "native", "__init__.py")))
        folder, editable = native["FOLDER"], version == "editable"
        self._scratch = tempfile.TemporaryDirectory()
        if editable:  # pip makes the bytecode of other installs
            compileall.compile_dir(native["ROOT"], quiet=2)
        if not native["is_wanted"]():
            return
        if not native["is_current"]():
            folder = folder if editable else Path(self._scratch.name)
            command = [sys.executable, "-m", "railsim.native.build", str(folder)]
            if subprocess.run(command, cwd=self.root).returncode:
                self.app.display_warning("The dispatcher was not compiled, and will run in Python.")
                return
        if not editable:
            build_data |= {"pure_python": False, "infer_tag": True}
            for file in folder.glob(f"*{native['SUFFIX']}*"):
                build_data["force_include"][str(file)] = f"railsim/native/code/{file.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
