"""An answer in rational arithmetic, with no tolerance anywhere."""

from fractions import Fraction
from typing import Any, NamedTuple

from .._exact.basis import Basis
from .._linear.solve import solve
from .._model.model import Model, check_continuous, check_dense, check_single
from .._support.status import Status


class ExactResult(NamedTuple):
    """What `solve_exact` returns. A field is None where the status gives it no meaning.

    Attributes
    ----------
    status : Status
        OPTIMAL, INFEASIBLE or UNBOUNDED.
    fun : Fraction
        The optimum.
    x, row_duals, reduced_costs, farkas, ray : list of Fraction
        As in `Result`.
    """

    status: Status
    fun: Fraction | None = None
    x: list[Fraction] | None = None
    row_duals: list[Fraction] | None = None
    reduced_costs: list[Fraction] | None = None
    farkas: list[Fraction] | None = None
    ray: list[Fraction] | None = None


def _fractions(numbers: list[Any], sign: int = 1) -> list[Fraction]:
    return [sign * Fraction(int(number.numerator), int(number.denominator)) for number in numbers]


def solve_exact(model: Model) -> ExactResult:
    """Solve in rational arithmetic: verify the floating-point basis, and pivot on from it where it is not optimal.

    Parameters
    ----------
    model : Model
        One continuous problem. Each float is read as its shortest decimal, so 0.1 is 1/10.

    Returns
    -------
    ExactResult

    Examples
    --------
    >>> fastlp.solve_exact(fastlp.Model([1], [[3]], 0.1, np.inf)).x
    [Fraction(1, 30)]
    """
    check_single(model, "solve_exact")
    check_continuous(model, "solve_exact")
    check_dense(model, "solve_exact")
    basis = Basis(model, solve(model, backend="cpu").basis)
    status, certificate = basis.solve()
    if status == Status.INFEASIBLE:
        return ExactResult(status, farkas=_fractions(certificate))
    if status == Status.UNBOUNDED:
        return ExactResult(status, ray=_fractions(certificate))
    n = basis.n
    duals = _fractions(basis.reduced_costs, basis.sense)
    return ExactResult(status, _fractions([basis.objective])[0], _fractions(basis.x[:n]), duals[n:], duals[:n])
