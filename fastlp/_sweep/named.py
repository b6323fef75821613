"""A sweep's inputs and outputs by name. An array can be read whole, or by its elements."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from .._support.errors import UnknownNameError, suggestion
from .inputs import NameOf, as_key
from .schema import Entry, elements_of


class Inputs(dict[str, np.ndarray]):
    """It lists the varied numbers. An array factor's own name gives it whole, with nominal values where not varied."""

    def __init__(self, keys: list[str], values: np.ndarray, factors: list[Entry], name_of: NameOf) -> None:
        super().__init__(zip(keys, values.T))
        self._count, self._name_of = len(values), name_of
        self._factors = {it["name"]: it for it in factors if not self.keys().isdisjoint(elements_of(it))}

    def __getitem__(self, key: Any) -> np.ndarray:
        return super().__getitem__(as_key(key, self._name_of))

    def __contains__(self, key: object) -> bool:
        return super().__contains__(name := as_key(key, self._name_of)) or name in self._factors

    def __missing__(self, name: Any) -> np.ndarray:
        if name not in self._factors:
            raise UnknownNameError(f"there is no input named {name!r}{suggestion(str(name), [*self._factors, *self])}")
        entry = self._factors[name]
        whole = np.tile(np.array(entry["nominal"], float), (self._count, 1))
        for column, element in zip(whole.T, elements_of(entry)):
            column[:] = self.get(element, column)
        return whole.reshape(self._count, *entry["shape"])


class Outputs(Mapping[str, np.ndarray]):
    """It lists whole outputs. `read` gives a range of all their elements, and is called when one is asked for."""

    def __init__(self, entries: list[Entry], read: Callable[[slice], np.ndarray], name_of: NameOf) -> None:
        self._read, self._name_of = read, name_of
        self._names = [entry["name"] for entry in entries]
        self._places: dict[str, tuple[slice, list[int]]] = {}  # with the shape
        start = 0
        for entry in entries:
            elements = elements_of(entry)
            self._places |= {name: (slice(i, i + 1), []) for i, name in enumerate(elements, start)}
            self._places[entry["name"]] = slice(start, start + len(elements)), entry["shape"]
            start += len(elements)

    def __getitem__(self, key: Any) -> np.ndarray:
        if key not in self:
            hint = suggestion(str(as_key(key, self._name_of)), self._names)
            raise UnknownNameError(f"the sweep has stored no output named {as_key(key, self._name_of)!r}{hint}")
        columns, shape = self._places[as_key(key, self._name_of)]
        values = self._read(columns)
        return values.reshape(len(values), *shape)

    def __contains__(self, key: object) -> bool:
        return isinstance(name := as_key(key, self._name_of), str) and name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<outputs {self._names}>"
