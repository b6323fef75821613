"""A million degenerate and badly scaled LPs, judged by HiGHS and by their own proofs; and traps, judged exactly.

python -m tests.million
"""

from collections import Counter

import numpy as np

from fastlp import Status, solve
from tests import traps
from tests.oracles import assert_answers, assert_proved, highs_answers
from tests.problems import degenerate, redundant, rescaled

MIX = [(degenerate, 300_000, 4, 4), (degenerate, 300_000, 7, 9), (degenerate, 200_000, 12, 9)]
MIX += [(degenerate, 50_000, 22, 27), (degenerate, 50_000, 3, 60), (redundant, 100_000, 8, 10)]

TRAPS = 2000  # of each family

if __name__ == "__main__":
    rng, tally = np.random.default_rng(0), Counter()
    for family, count, m, n in MIX:
        for _ in range(count // 10_000):
            plain = family(rng, 10_000, m, n)
            result = solve(scaled := rescaled(rng, plain))
            assert_proved(scaled, result)
            assert_answers(result, *highs_answers(plain))
            tally.update(Status(code).name for code in result.status)
    for family in traps.CONTINUOUS + traps.BINARY:
        model = family(rng, TRAPS if family in traps.CONTINUOUS else TRAPS // 10)
        result, (status, fun) = solve(model), traps.exact_answers(model)
        np.testing.assert_array_equal(result.status, status, family.__name__)
        np.testing.assert_allclose(result.fun, fun, rtol=1e-4, atol=1e-9, err_msg=family.__name__)
        tally.update(Status(code).name for code in result.status)
    print(f"{tally.total():,} problems, no wrong verdict and none NUMERICAL: {dict(tally)}")
