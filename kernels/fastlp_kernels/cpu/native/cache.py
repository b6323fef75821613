"""Numba's cache of compiled code, made so that neither a full disk nor a damaged file can fail a solve."""

import contextlib
import hashlib
import pickle
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class _CheckedFiles(IndexDataCacheFile):
    """A file that cannot be read is a cache miss. Corrupt machine code would crash, so each has a checksum."""

    def save(self, key: Any, data: Any) -> None:
        """Two processes may pick one file name for different signatures, so the file says which it holds."""
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        found, data = super().load(key) or (None, None)
        return data if found == key else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:  # unpickling can raise anything
            return {}

    def _save_data(self, name: str, data: Any) -> None:
        payload = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(payload).digest() + payload)

    def _load_data(self, name: str) -> Any:
        with open(self._data_path(name), "rb") as file:
            digest, payload = file.read(32), file.read()
        return pickle.loads(payload) if hashlib.sha256(payload).digest() == digest else None


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, *arguments: Any) -> Any:
        """Skips numba's loading of all its typing registries, which is a third of the start-up time."""
        return self._load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(*arguments)
