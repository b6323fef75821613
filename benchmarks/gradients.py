"""A training step through shortest paths on a 5x5 grid, beside the same layer over a warm highspy loop."""

import importlib.util

import numpy as np
import scipy.sparse

import fastlp
from fastlp._bench import workloads
from fastlp._bench.timing import best_time

from .common import quiet_highs, ratio

SAMPLES, SIGMA = 8, 0.3


def highspy_layer(torch, model, strategy):
    highs, A, (m, n) = quiet_highs(), scipy.sparse.csc_array(model.A), model.A.shape
    bounds, columns = (model.col_lower, model.col_upper, model.row_lower, model.row_upper), np.arange(n, dtype=np.int32)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("simplex_strategy", strategy)
    highs.passModel(n, m, A.nnz, 1, 1, 0.0, model.c, *bounds, A.indptr, A.indices, A.data, 0 * columns)

    def path(c):
        highs.changeColsCost(n, columns, c)
        highs.run()
        return highs.getSolution().col_value

    class Layer(torch.autograd.Function):
        @staticmethod
        def forward(context, c, is_perturbed):
            noise = np.random.default_rng(0).standard_normal((SAMPLES, *c.shape)) if is_perturbed else None
            costs = c.detach().numpy() + SIGMA * noise if is_perturbed else c.detach().numpy()[None]
            x = np.reshape([path(it) for it in costs.reshape(-1, n)], costs.shape)
            context.saved = x, noise
            return torch.from_numpy(x.mean(0) if is_perturbed else (x * costs).sum(-1)[0])

        @staticmethod
        def backward(context, slope):
            x, noise = context.saved
            if noise is None:
                return slope[:, None] * torch.from_numpy(x[0]), None
            gains = ((x - x.mean(0)) * slope.numpy()).sum(-1, keepdims=True)
            return torch.from_numpy((gains * noise).sum(0) / (SIGMA * (SAMPLES - 1))), None

    return Layer.apply


class Gradients:
    params = ([32, 256], ["fun", "perturbed x"])

    def setup(self, batch, output):
        if not importlib.util.find_spec("torch"):
            raise NotImplementedError("torch is not installed")

    @ratio
    def track_beside_warm_highspy(self, batch, output):
        import torch

        model, is_perturbed = workloads.shortest_path(5), output != "fun"
        costs = torch.from_numpy(np.random.default_rng(0).uniform(1, 2, (batch, 40)))

        def ours(c, is_perturbed):
            smoothing = {"perturb": SIGMA, "samples": SAMPLES, "seed": 0} if is_perturbed else {}
            return fastlp.torch.solve(model, c=c, threads=1, backend="cpu", **smoothing)[is_perturbed]

        def step(layer):
            c = costs.clone().requires_grad_()
            layer(c, is_perturbed).square().sum().backward()
            return c.grad

        seconds, gradient = best_time(lambda: step(ours), 20)
        layers = [highspy_layer(torch, model, strategy) for strategy in (1, 4)]
        theirs = [best_time(lambda layer=layer: step(layer)) for layer in layers]
        assert all(torch.allclose(gradient, it, atol=1e-6) for _, it in theirs)
        return min(time for time, _ in theirs) / seconds
