name: Newest numba
# The kernels build on numba's private classes. This finds a break before the release that brings it.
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
