"""`--perturb N` runs the suite on other seeds and with other rounding, to find tests that pass only by luck.

Every seed is offset by N, and the last bit of each computed number in a test module's arrays is changed at random.
"""

import numpy as np

from fastlp._sweep.sampling import Sampler


def offset_seeds(monkeypatch, offset):
    default_rng, uniforms = np.random.default_rng, Sampler.uniforms

    def other_rng(seed=None):
        return default_rng(seed + offset if isinstance(seed, int) else seed)

    def other_uniforms(self, dimension, chunk):
        other = object.__new__(Sampler)
        vars(other).update(vars(self), seed=self.seed + offset)
        return uniforms(other, dimension, chunk)

    monkeypatch.setattr(np.random, "default_rng", other_rng)
    monkeypatch.setattr(Sampler, "uniforms", other_uniforms)


def change_last_bits(module, seed):
    """Short decimals, such as 0.1, were typed rather than computed, and are the same on every machine."""
    rng = np.random.Generator(np.random.PCG64(seed))
    for array in vars(module).values():
        if isinstance(array, np.ndarray) and array.dtype == float and array.flags.writeable:
            is_computed = np.isfinite(array) & (array.round(9) != array)
            array[is_computed] = np.nextafter(array, rng.choice([-np.inf, np.inf], array.shape))[is_computed]
