"""Machine code kept on disk, in a cache whose faults cost only the time to compile again.

Numba chooses the folder and packs the code, but its own files will not do. It watches only the
function's own source, it unpickles an old index before it sees that the index is stale, and it
runs damaged code unchecked. Here each signature has one file, which is read only if its seal
matches both its contents and today's source.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

SEAL_BYTES = hashlib.sha256().digest_size
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def keep_on_disk(dispatcher: Any) -> None:
    """Cache a compiled function beside its source, or else in the user's cache folder.

    Where neither can be written, each process compiles for itself.
    """
    function = dispatcher.py_func
    file = Path(function.__code__.co_filename)
    with suppress(RuntimeError, OSError):
        numbas = FunctionCache(function)
        name = f"{file.stem}.{function.__qualname__}.{sys.implementation.cache_tag}"
        stem = Path(numbas.cache_path, re.sub(r"[<>]", "", name))
        numbas._cache_file = SealedFiles(stem, _fingerprint(file, function.__module__))
        dispatcher._cache = Forgiving(numbas)


class SealedFiles:
    """One function's files. Numba's `key` is (signature, processor, hashes of the bytecode)."""

    def __init__(self, stem: Path, fingerprint: bytes) -> None:
        self._stem, self._fingerprint = stem, fingerprint

    def load(self, key: tuple[object, ...]) -> object:
        """Return the packed code, or None if the file is stale or damaged."""
        stored = self._path(key).read_bytes()
        seal, packed = stored[:SEAL_BYTES], stored[SEAL_BYTES:]
        return pickle.loads(packed) if seal == self._seal(key, packed) else None

    def save(self, key: tuple[object, ...], code: object) -> None:
        """Replace the file in one move, so that other processes never read half of it."""
        path, packed = self._path(key), dumps(code)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            draft.write_bytes(self._seal(key, packed) + packed)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: tuple[object, ...]) -> Path:
        variant = hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:16]
        return Path(f"{self._stem}.{variant}.nbc")

    def _seal(self, key: tuple[object, ...], packed: bytes) -> bytes:
        return hashlib.sha256(self._fingerprint + repr(key).encode() + packed).digest()


class Forgiving:
    """A Numba cache in which any failure to read is a miss, and any failure to write is ignored."""

    def __init__(self, numbas: Any) -> None:
        self._numbas = numbas
        self.cache_path = numbas.cache_path

    def load_overload(self, signature: object, context: object) -> object:
        with suppress(Exception):  # unpickling can raise anything
            # The public method first sets up the whole compiler. Code needs only the runtime.
            rtsys.initialize(context)
            return self._numbas._load_overload(signature, context)
        return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):
            self._numbas.save_overload(signature, result)


def _fingerprint(file: Path, module: str) -> bytes:
    """Hash a module's source with all that it imports from its package, directly or not.

    Compiled code holds copies of the functions, constants and record layouts that it uses.
    """
    root, package = file.parents[module.count(".")], module.partition(".")[0]
    digest = hashlib.sha256(f"{module} {numba.__version__} {np.__version__}".encode())
    files, tried = [file], set[str]()
    for each in files:
        digest.update(source := each.read_bytes())
        names = [name for name in _imported(source, package) if name not in tried]
        tried.update(names)
        paths = (os.path.join(root, name) for name in names)
        files += map(Path, filter(os.path.isfile, paths))
    return digest.digest()


@cache
def _imported(source: bytes, package: str) -> list[str]:
    """Return the files of `package` that a module may import at its top level, by full names."""
    modules: list[str] = []
    for origin, names in _IMPORT.findall(source.decode()):
        listed = re.findall(r"[\w.]+", names)
        modules += [origin, *(f"{origin}.{name}" for name in listed)] if origin else listed
    own = (name for name in dict.fromkeys(modules) if name.startswith(f"{package}."))
    return [name.replace(".", os.sep) + ".py" for name in own]
