"""Models and results as text for people."""

from typing import Any

import numpy as np

from fastlp_kernels.lp.sparse import as_sparse
from fastlp_kernels.operand import Operand, to_host

from .._support.printing import cell, format_sum, number_text, shortened, table

KINDS = ("", ", integer", ", or 0", ", integer, or 0")  # by the codes of integrality
MAX_LINES = 20


def _ends(model: Any, operand: Operand) -> np.ndarray:
    """An operand of the first and the last problem, along the last axis."""
    count = int(np.prod(model.batch_shape))
    return np.moveaxis(to_host(operand.take(model.batch_shape, np.array([0, count - 1]))), 0, -1)


def _one_if_same(pair: np.ndarray) -> np.ndarray:
    return pair[:1] if pair[0] == pair[1] else pair


def _terms(pairs: np.ndarray, names: Any) -> list[tuple[Any, str]]:
    return [(_one_if_same(pairs[j]), names[j]) for j in np.flatnonzero(pairs.any(axis=1))]


def _between(text: str, lower: np.ndarray, upper: np.ndarray) -> str:
    low, high = number_text(_one_if_same(lower)), number_text(_one_if_same(upper))
    if low == high:
        return f"{text} = {low}"
    if high == "inf":
        return f"{text} free" if low == "-inf" else f"{text} >= {low}"
    return f"{text} <= {high}" if low == "-inf" else f"{low} <= {text} <= {high}"


def describe_model(model: Any, rows: Any, columns: Any) -> str:
    matrix = as_sparse(model._operands["A"])
    operands = (model._operands | {"A": matrix.values}).values()
    c, values, row_lower, row_upper, col_lower, col_upper, offset = (_ends(model, operand) for operand in operands)
    lines = []
    if model.batch_shape:
        lines.append(f"a batch of shape {model.batch_shape}, with [first .. last] where they differ")
    lines += ["maximize" if model.maximize else "minimize", "  " + format_sum(_terms(c, columns), _one_if_same(offset))]
    shown, more = shortened(range(len(rows)), MAX_LINES)
    sums = []
    for i in shown:
        entries = matrix.pattern.row(i)
        terms = _terms(values[entries], [columns[j] for j in matrix.pattern.columns[entries]])
        sums.append(f"{cell(rows[i])}: {_between(format_sum(terms), row_lower[i], row_upper[i])}")
    if rows:
        lines.append("subject to")
    lines += [f"  {line}" for line in sums + more]
    shown, more = shortened(range(len(columns)), MAX_LINES)
    kinds = np.zeros(len(columns), int) if model.integrality is None else model.integrality
    bounds = [_between(cell(columns[j]), col_lower[j], col_upper[j]) + KINDS[kinds[j]] for j in shown]
    return "\n".join([*lines, "bounds", *(f"  {line}" for line in bounds + more)])


def describe_result(result: Any, max_lines: int | None = MAX_LINES) -> str:
    """Of one problem."""
    lines = [f"status      {result.status.name.lower()}"]
    if not np.isnan(result.fun):
        lines.append(f"objective   {cell(result.fun, 12)}")
    if result.status.name == "INFEASIBLE" and result._answers.min_violation > 0:
        lines += [f"missed by   at least {float(result._answers.min_violation):.2g}"]
    lines += [f"iterations  {result.nit}"]
    if limits := result._limits_met():
        lines += [f"limit       {limits}"]
    if result.mip_node_count:
        lines += [f"nodes       {result.mip_node_count}", f"dual bound  {cell(result.mip_dual_bound, 12)}"]
    for title, fields in (
        ("variable", {"value": "x", "reduced cost": "reduced_costs"}),
        ("row", {"activity": "row_activity", "dual": "row_duals"}),
        ("conflicting row", {"multiplier": "farkas"}),
        ("variable", {"unbounded direction": "ray"}),
    ):
        known = {head: named for head, field in fields.items() if (named := known_values(result, field))}
        rows = [(name, *(named[name] for named in known.values())) for name in next(iter(known.values()), ())]
        shown, more = shortened([row for row in rows if len(fields) > 1 or row[1]], max_lines or len(rows))
        if shown:
            lines += ["", table((title, *known), shown), *more]
    return "\n".join(lines)


def known_values(result: Any, field: str) -> dict[str, float] | None:
    """One problem's field by name, or None where it does not apply."""
    named = {name: float(value) for name, value in result.by_name(field).items()}
    return named if all(value == value for value in named.values()) else None
