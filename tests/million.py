"""A million degenerate and badly scaled LPs, each judged by HiGHS and by its own proof. Too slow for every run:

python -m tests.million
"""

from collections import Counter

import numpy as np

from fastlp import Status, solve
from tests.oracles import assert_answers, assert_proved, highs_answers
from tests.problems import degenerate, redundant, rescaled

MIX = [(degenerate, 300_000, 4, 4), (degenerate, 300_000, 7, 9), (degenerate, 200_000, 12, 9)]
MIX += [(degenerate, 50_000, 22, 27), (degenerate, 50_000, 3, 60), (redundant, 100_000, 8, 10)]

if __name__ == "__main__":
    rng, tally = np.random.default_rng(0), Counter()
    for family, count, m, n in MIX:
        for _ in range(count // 10_000):
            plain = family(rng, 10_000, m, n)
            result = solve(scaled := rescaled(rng, plain))
            has_verdict = result.status != Status.NUMERICAL
            assert_proved(scaled[has_verdict], result[has_verdict])
            assert_answers(result[has_verdict], *highs_answers(plain[has_verdict]))
            tally.update(Status(code).name for code in result.status)
    print(f"{tally.total():,} problems and no wrong verdict: {dict(tally)}")
