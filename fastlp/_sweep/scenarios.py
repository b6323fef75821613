"""A sweep's scenarios as a batched Model. Only the numbers that vary are held for each; the rest is the model's own."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.lp.problems import Answers

from .._model.model import Model
from .._model.overlay import Change, overlay
from .._model.targets import KINDS, Group, Target
from .._study.factors import FactorValues
from .schema import Entry


class Batch(NamedTuple):
    model: Model
    factors: FactorValues | None = None


class ModelScenarios:
    """Makes the scenarios of a plain Model. It has no factors and no outputs."""

    def __init__(self, model: Model, targets: Sequence[Target]) -> None:
        self.model, self.targets = model, targets
        self.factors: list[Entry] = []
        self.formulas: list[list[Any]] = []
        self.outputs: list[Entry] = []

    def batch(self, inputs: np.ndarray) -> Batch:
        return Batch(scenario_model(self.model, self.targets, inputs))

    def base(self) -> Batch:
        """The model's own case."""
        return Batch(self.model)

    def outputs_of(self, batch: Batch, answers: Answers) -> np.ndarray:
        """(scenarios, elements)."""
        return np.empty((answers.status.size, 0))

    def digest(self, inputs: np.ndarray) -> list[float] | None:
        """Of the numbers that the inputs drive. None if the inputs are those numbers."""
        return None


def drawn_changes(model: Model, targets: Sequence[Target], inputs: np.ndarray) -> list[Change]:
    """By which each target that is a number of the model takes its row of `inputs`."""
    changes = []
    for kind in KINDS:
        if chosen := [i for i, target in enumerate(targets) if target.kind == kind]:
            values = partial(np.take, np.ascontiguousarray(inputs[chosen].T), axis=0)
            changes += Group(model, [targets[i] for i in chosen]).changes(values, is_shared=False)
    return changes


def scenario_model(model: Model, targets: Sequence[Target], inputs: np.ndarray) -> Model:
    """The batch in which each target takes its row of `inputs`."""
    return overlay(model, drawn_changes(model, targets, inputs), inputs.shape[1:])
