"""Compiles the dispatcher: `python -m railsim.native.build [FOLDER]`.

Installing does this. It needs mypy, setuptools and a C compiler.
"""

import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path

from mypyc.build import mypycify
from setuptools import Distribution, Extension
from setuptools.command.build_ext import build_ext

from railsim import native

# Other packages are left out, so that the code is the same whichever releases are installed.
_MYPY = ("--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent")
# Without the first, a * b + c is rounded once on some processors, and twice in Python.
_GCC = ("-ffp-contract=off", "-fvisibility=hidden", "-Wno-error")


class _OnAllCores(build_ext):  # type: ignore[misc]
    def build_extensions(self) -> None:
        """Compile the files of the one library side by side, which setuptools does in turn."""
        flags = () if self.compiler.compiler_type == "msvc" else _GCC
        whole = self.compiler.compile

        def compile_each(sources: list[str], **options: list[str]) -> list[str]:
            options["extra_postargs"] = [*options["extra_postargs"], *flags]
            longest_first = sorted(sources, key=os.path.getsize, reverse=True)
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda each: whole([each], **options)[0], longest_first))

        self.compiler.compile, self.parallel = compile_each, True
        super().build_extensions()


def build(folder: Path) -> None:
    """Put the machine code into a folder, and last the seal that makes it valid."""
    source = native.source_hash()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, chdir(scratch):
        Path("probe.c").write_text("#include <Python.h>\nvoid PyInit_probe(void) {}\n")
        _compile([Extension("probe", ["probe.c"])], build_ext)  # without a compiler, fail at once
        for package in native.PACKAGES:
            only_source = shutil.ignore_patterns("__pycache__")
            shutil.copytree(native.ROOT / package, Path("railsim", package), ignore=only_source)
        Path("railsim", "__init__.py").touch()
        extensions = mypycify(
            [
                "--config-file=",
                *_MYPY,
                *(f"{name.replace('.', '/')}.py" for name in native.MODULES),
            ],
            opt_level="2",
            debug_level="0",
            multi_file=True,
            group_name=native.GROUP,
        )
        made = _compile(extensions, _OnAllCores)
        folder.mkdir(parents=True, exist_ok=True)
        for old in (folder / native.SEAL, *folder.glob(f"*{native.SUFFIX}")):
            old.unlink(missing_ok=True)  # a running program keeps the file that it has loaded
        for name, file in made.items():
            shutil.copy(file, folder / f"{name}{native.SUFFIX}")
    (folder / native.SEAL).write_bytes(native.seal_of(folder, source))


def _compile(extensions: list[Extension], how: type[build_ext]) -> dict[str, str]:
    """Return the file that was made for each extension."""
    command = how(Distribution({"ext_modules": extensions}))
    command.ensure_finalized()
    command.run()
    return {each.name: command.get_ext_fullpath(each.name) for each in extensions}


if __name__ == "__main__":
    build(Path(sys.argv[1]).resolve() if sys.argv[1:] else native.FOLDER)
