"""The extra sections of `fastlp solve`, each as data for JSON and as text."""

from typing import Any, NamedTuple

import fastlp

from .._model.model import col_labels, row_labels
from .._support.printing import table


class Section(NamedTuple):
    data: Any
    text: str


def ranging(model: fastlp.Model, result: fastlp.Result) -> Section:
    ranges = fastlp.ranging(model, result)
    if not result.success:
        return Section(None, "")
    costs = list(zip(col_labels(model), ranges.cost_lower, ranges.cost_upper))
    sides = list(zip(row_labels(model), ranges.rhs_lower, ranges.rhs_upper))
    data = {key: {name: ends for name, *ends in lines} for key, lines in (("cost", costs), ("rhs", sides))}
    return Section(data, f"{table(('cost of', 'from', 'to'), costs)}\n\n{table(('rhs of', 'from', 'to'), sides)}")


def all_optima(model: fastlp.Model) -> Section:
    face = fastlp.optimal_vertices(model)
    names = col_labels(model)
    found = {"vertices": face.vertices.tolist(), "rays": face.rays.tolist()}
    data = {key: [dict(zip(names, point)) for point in points] for key, points in found.items()}
    lines = [(f"vertex {i}", *point) for i, point in enumerate(found["vertices"], 1)]
    lines += [(f"ray {i}", *ray) for i, ray in enumerate(found["rays"], 1)]
    note = "the list is complete" if face.complete else "the list is not complete"
    return Section(data | {"complete": face.complete}, f"{table(('optimal', *names), lines)}\n{note}" if lines else "")


def exact(model: fastlp.Model) -> Section:
    result = fastlp.solve_exact(model)
    rows = row_labels(model)
    columns = col_labels(model)
    data: dict[str, Any] = {"status": result.status.name.lower(), "objective": None}
    texts = [f"exact status     {data['status']}"]
    if result.fun is not None:
        data["objective"] = _fraction(result.fun)
        texts[0] += f"\nexact objective  {data['objective']}"
    for field, names in {"x": columns, "row_duals": rows, "farkas": rows, "ray": columns}.items():
        if (values := getattr(result, field)) is not None:
            data[field] = dict(zip(names, map(_fraction, values)))
            texts.append(table(("exact", field), data[field].items()))
    return Section(data, "\n\n".join(texts))


def _fraction(value: Any) -> str:
    """Through GMP, as Python refuses to print integers of thousands of digits."""
    from gmpy2 import mpq

    return str(mpq(value))


def steps(model: fastlp.Model) -> Section:
    texts = []
    for number, tableau in enumerate(fastlp.Tableau(model).steps()):
        if pivot := tableau.choose_pivot():
            note = f"{tableau.columns[pivot[1]]!r} enters, {tableau.basis[pivot[0]]!r} leaves"
        else:
            note = fastlp.Status(tableau.status or 0).name.lower()
        texts.append(f"tableau {number}, phase {tableau.phase}: {note}\n{tableau}")
    return Section(texts, "\n\n".join(texts))
