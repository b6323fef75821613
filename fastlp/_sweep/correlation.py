"""Correlated inputs, by a Gaussian copula: each keeps its distribution, and pairs get the rank correlation asked."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._model.targets import Finder
from .._support.arguments import number
from .._support.errors import InputError
from .inputs import NameOf, as_key

MAX_CORRELATED = 1000


class Copula(NamedTuple):
    pairs: list[list[Any]]  # two keys and their rank correlation
    members: list[int]  # among the drawn inputs
    root: np.ndarray  # of the normals' correlation matrix

    def tie(self, uniforms: list[np.ndarray]) -> None:
        """In place. Sums are taken in one order, which a matrix product would not promise."""
        from scipy.special import ndtr, ndtri

        tied = np.zeros((len(self.members), len(uniforms[0])))
        for member, weights in zip(self.members, self.root):
            tied += weights[:, None] * ndtri(uniforms[member])
        for member, row in zip(self.members, ndtr(tied).clip(2.0**-53, 1 - 2.0**-53)):
            uniforms[member] = row


def _drawn_among(key: Any, finder: Finder, drawn: Sequence[str]) -> list[str]:
    matched = {target.key for target in finder.find(key)}
    if not (found := [it for it in drawn if it in matched]):
        raise InputError(f"{key!r} is not drawn from a distribution in this sweep")
    if len(found) > MAX_CORRELATED:
        raise InputError(f"{key!r} matches {len(found):,} inputs, and at most {MAX_CORRELATED:,} can be correlated")
    return found


def _pairs(correlation: Any, finder: Finder, drawn: Sequence[str], name_of: NameOf) -> dict[tuple[str, str], float]:
    """Two names win over a pattern, and a later pattern over an earlier one."""
    if not isinstance(correlation, Mapping) or not all(isinstance(it, tuple) and len(it) == 2 for it in correlation):
        raise InputError("expected a dict such as {('rhs:a', 'rhs:b'): 0.8}")
    by_pattern: dict[tuple[str, str], float] = {}
    by_name: dict[tuple[str, str], float] = {}
    for given, value in correlation.items():
        keys = tuple(as_key(key, name_of) for key in given)
        value = float(number(f"that of {keys}", value, lambda v: -1 <= v <= 1, "between -1 and 1"))
        firsts, seconds = (_drawn_among(key, finder, drawn) for key in keys)
        pairs = {(min(a, b), max(a, b)): value for a in firsts for b in seconds if a != b}
        if not pairs:
            raise InputError(f"{keys} names only one input")
        is_by_name = "*" not in "".join(keys) and len(firsts) == len(seconds) == 1
        if is_by_name and any(by_name.get(pair, value) != value for pair in pairs):
            raise InputError(f"{keys} is given twice, with different values")
        (by_name if is_by_name else by_pattern).update(pairs)
    return {pair: value for pair, value in sorted((by_pattern | by_name).items()) if value}


def _root(pairs: dict[tuple[str, str], float], keys: list[str]) -> np.ndarray:
    """The symmetric square root, which keeps each input as close as possible to its own random stream."""
    if len(keys) > MAX_CORRELATED:
        raise InputError(f"{len(keys):,} inputs are correlated, and the limit is {MAX_CORRELATED:,}")
    matrix = np.eye(len(keys))
    places = {key: i for i, key in enumerate(keys)}
    for (a, b), value in pairs.items():
        matrix[places[a], places[b]] = matrix[places[b], places[a]] = 2 * np.sin(np.pi * value / 6)
    sizes, directions = np.linalg.eigh(matrix)
    if sizes[0] < -1e-9:
        worst = [keys[i] for i in np.argsort(-abs(directions[:, 0]))[:5] if abs(directions[i, 0]) > 1e-6]
        raise InputError(
            f"those among {', '.join(sorted(worst))} are impossible together: their matrix is not positive "
            "semidefinite. A pair that is not given counts as 0"
        )
    return directions * np.sqrt(np.where(sizes > 1e-12, sizes, 0)) @ directions.T


def copula_of(correlation: Any, finder: Finder, drawn: Sequence[str], name_of: NameOf) -> Copula | None:
    try:
        if correlation is None or not (pairs := _pairs(correlation, finder, drawn, name_of)):
            return None
        keys = sorted({key for pair in pairs for key in pair})
        places = {key: i for i, key in enumerate(drawn)}
        return Copula(
            [[*pair, value] for pair, value in pairs.items()], [places[it] for it in keys], _root(pairs, keys)
        )
    except InputError as error:
        raise InputError(f"correlation: {error}") from None
