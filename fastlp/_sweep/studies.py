"""The scenarios and the outputs of a Study in a sweep."""

import math
from collections.abc import Sequence

import numpy as np

from fastlp_kernels.codes import OPTIMAL
from fastlp_kernels.lp.problems import Answers, Problems

from .._model.overlay import BLOCK, Change
from .._model.targets import FACTOR, Group, Names, Target
from .._study.factors import FactorValues, check_complete, values_of, with_elements
from .._study.study import Study
from .._support.errors import InputError
from .fingerprints import Digest
from .scenarios import Batch, ModelScenarios, drawn_changes
from .schema import Entry

TRIAL_RESULTS = 61  # made-up ones, on which each output shows its shape and gets a digest


class StudyScenarios(ModelScenarios):
    """`model` is the study's nominal one. `keep` has names and patterns, or is None for all of the named outputs."""

    def __init__(self, study: Study, targets: Sequence[Target], keep: list[str] | None) -> None:
        super().__init__(study._nominal_model(), targets)
        self.study = study
        self.varied = self._varied_factors()
        self._check_drawn_numbers()
        self.factors = [_factor_entry(study, name) for name in study._factors]
        self.formulas = [[it.key, it.function.text] for it in study._formulas]
        self.outputs = self._output_entries(_stored_outputs(study, keep))

    def _factor_arrays(self, inputs: np.ndarray) -> dict[str, np.ndarray]:
        elements = {it.place[0]: row for it, row in zip(self.targets, inputs) if it.kind == FACTOR}
        return with_elements(self.study._factors, {}, elements)

    def _varied_factors(self) -> list[str]:
        arrays = self._factor_arrays(np.ones((len(self.targets), 1)))
        check_complete(self.study._factors, [name for name, array in arrays.items() if not np.isnan(array).any()])
        return list(arrays)

    def _check_drawn_numbers(self) -> None:
        """A draw would be overwritten by a formula without `base`, and would overwrite what a factor drives."""
        drawn = [it for it in self.targets if it.kind != FACTOR]
        for cause, changes in self.study._driven_by(self.varied).items() if drawn else ():
            for kind in dict.fromkeys(it.kind for it in drawn):
                its = [it for it in drawn if it.kind == kind]
                for i in np.flatnonzero(Group(self.study._model, its).is_changed_by(changes)):
                    advice = "vary only one of the two, or use base in a formula"
                    raise InputError(f"{its[i].key!r} is varied, but {cause} sets that number too; {advice}")

    def _values(self, inputs: np.ndarray) -> tuple[FactorValues, list[Change]]:
        values = values_of(self.study._factors, self._factor_arrays(inputs), inputs.shape[1:])
        return values, drawn_changes(self.study._model, self.targets, inputs)

    def batch(self, inputs: np.ndarray) -> Batch:
        values, drawn = self._values(inputs)
        return Batch(self.study._scenarios(values, drawn), values)

    def base(self) -> Batch:
        """A batch of one. It is INVALID if some factor has no nominal value."""
        unknown = {name: it.nominal[None] for name, it in self.study._factors.items() if not it.has_value}
        values = values_of(self.study._factors, unknown, (1,))
        return Batch(self.study._scenarios(values), values)

    def _computed(self, names: Sequence[str], batch: Batch, answers: Answers) -> list[np.ndarray]:
        assert batch.factors is not None
        result = self.study._result(batch.model, answers, "cpu", batch.factors)
        return [result._output(name) for name in names]

    def outputs_of(self, batch: Batch, answers: Answers) -> np.ndarray:
        count, blocks = len(answers.status), [super().outputs_of(batch, answers)]
        for entry, values in zip(self.outputs, self._computed([it["name"] for it in self.outputs], batch, answers)):
            if list(values.shape[1:]) != entry["shape"]:
                shapes = f"{tuple(entry['shape'])} and then {values.shape[1:]}"
                raise InputError(f"output {entry['name']!r} has no fixed shape: for one scenario it gave {shapes}")
            blocks.append(values.reshape(count, math.prod(entry["shape"])))
        return np.concatenate(blocks, axis=1)

    def digest(self, inputs: np.ndarray) -> list[float]:
        digest, count = Digest(), inputs.shape[1]
        for change in self.study._changes(*self._values(inputs)):
            step = max(BLOCK // len(change.places), 1)
            for start in () if change.is_shared else range(0, count, step):
                digest.add(change.values(np.arange(start, min(start + step, count))), change.places)
        return digest.sums()

    def _output_entries(self, names: list[str]) -> list[Entry]:
        """A function has no text to compare on resuming, so every output is known by its values on trial results."""
        batch = self._trial_batch()
        with np.errstate(all="ignore"):
            computed = self._computed(names, batch, _trial_answers(batch))
        entries = []
        for name, values in zip(names, computed):
            output, digest = self.study._outputs[name], Digest()
            digest.add(values.reshape(TRIAL_RESULTS, -1), np.arange(values[0].size))
            entry = {"name": name, "shape": list(values.shape[1:]), "labels": output.labels and list(output.labels)}
            entries.append(entry | {"formula": output.text, "digest": digest.sums()})
        return entries

    def _trial_batch(self) -> Batch:
        factors = self.study._factors
        scales = 1 + 0.5 * np.sin(np.arange(TRIAL_RESULTS))
        arrays = {name: np.multiply.outer(scales, np.nan_to_num(factors[name].nominal) + 0.25) for name in self.varied}
        return Batch(self.model, values_of(factors, arrays, (TRIAL_RESULTS,)))


def _trial_answers(batch: Batch) -> Answers:
    """Optimal ones, whose numbers range in size from 0.01 to ten million."""
    answers = Answers.allocate(TRIAL_RESULTS, Problems((), batch.model._operands, False), new=np.zeros)
    sizes = 0.01 * 2.0 ** (np.arange(TRIAL_RESULTS) / 2)
    answers.status[:], answers.nit[:], answers.fun[:] = OPTIMAL, 0, sizes
    for phase, array in enumerate((answers.x, answers.row_activity, answers.row_duals, answers.reduced_costs)):
        np.multiply.outer(sizes, 1.5 + np.sin(phase + np.arange(array.shape[1])), out=array)
    return answers


def _factor_entry(study: Study, name: str) -> Entry:
    factor = study._factors[name]
    nominal = [value if math.isfinite(value) else str(value) for value in factor.nominal.ravel().tolist()]
    labels = factor.labels and list(factor.labels)
    return {"name": name, "shape": list(factor.nominal.shape), "labels": labels, "nominal": nominal}


def _stored_outputs(study: Study, keep: list[str] | None) -> list[str]:
    """Those that the user defined, and the tool's that `keep` matches. Of the unnamed, only an exact name does."""
    named = Names([name for name, it in study._outputs.items() if it.is_named], "output")
    chosen = set(named.names if keep is None else [named.names[i] for it in keep for i in named.match(it)] + keep)
    return [name for name in study._outputs if name in study._defined or name in chosen]
