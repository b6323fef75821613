name: Newest numba
# numba is capped in pyproject.toml. When this passes on a later release, the cap can be raised.
on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  newest:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: make .venv/.extra-test
      - run: .venv/bin/python -m pip install --upgrade --pre numba
      - run: make test TESTS="--recompile"
