"""One call of every engine, in a new process. It prints the times, and fails if anything had to be compiled.

Run it outside the checkout, where a wheel is installed or after `fastlp compile`.
"""

import contextlib
import io
import sys
import time

started = time.perf_counter()
with contextlib.redirect_stderr(io.StringIO()) as said:
    import numpy as np

    import fastlp

    assert fastlp.linprog([12, 16], [[-1, -2], [-1, -1]], [-40, -30]).fun == 400
    first = time.perf_counter() - started

    rng = np.random.default_rng(0)
    diet = fastlp.Model([12, 16], [[1, 2], [1, 1]], [40, 30], np.inf)
    t = np.linspace(0, 5, 30)
    results = [
        fastlp.linprog(-rng.random((99, 5)), rng.random((99, 5, 5)), np.ones(5)),
        fastlp.solve(diet.replace(row_lower=rng.random((99, 2))), engine="sparse"),
        fastlp.solve(diet.replace(integrality=1)),
        fastlp.solve(diet.replace(integrality=1), engine="sparse"),
        fastlp.Solver(diet).solve(row_lower=[50, 30]),
        fastlp.curve_fit(lambda t, a, k: a * np.exp(-k * t), t, rng.normal(np.exp(-t), 0.01, (99, 30))),
        fastlp.minimize(lambda x: np.cosh(x - 1).sum(), rng.random((99, 2))),
        fastlp.bfgs(np.eye(2), rng.random((99, 2))),
    ]
    assert all(np.all(result.success) for result in results)
    assert not fastlp.sweep(diet, {"cost:*": "10%"}, n=999, seed=0).status.any()
    assert fastlp.simplify(diet).model.c.size <= 2
    assert np.isfinite(fastlp.ranging(diet, fastlp.solve(diet)).cost_lower).all()

print(f"the first LP after {first:.2f} s, and every engine after {time.perf_counter() - started:.2f} s")
sys.exit(said.getvalue() or 0)
