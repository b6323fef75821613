name: Wheels
# Builds a wheel with compiled kernels for each platform and Python, and tries it outside the checkout.
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
        platform:
          - { os: ubuntu-24.04, tiers: x86-64-v3 x86-64-v4, tag: manylinux_2_28_x86_64 }
          - { os: ubuntu-24.04-arm, tiers: arm64, tag: manylinux_2_28_aarch64 }
          - { os: macos-14, tiers: arm64, tag: macosx_12_0_arm64 }
          - { os: windows-2022, tiers: x86-64-v3 x86-64-v4, tag: win_amd64 }
    runs-on: ${{ matrix.platform.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Build
        env:
          FASTLP_PRECOMPILE: ${{ matrix.platform.tiers }}
        run: |
          python -m pip install build wheel
          python -m build --wheel
          # The kernels are loaded by numba, not linked to system libraries, so there is nothing to repair.
          python -m wheel tags --remove --platform-tag ${{ matrix.platform.tag }} dist/*.whl
      - name: Try
        run: |
          python -m pip install dist/*.whl
          cd "$RUNNER_TEMP"
          python "$GITHUB_WORKSPACE/ci/first_use.py"
          awk '/^```/ { inside = ($0 ~ /^```python/); next } inside' "$GITHUB_WORKSPACE/README.md" | python -
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.platform.tag }}-${{ matrix.python }}
          path: dist/*.whl
  plain:
    # The source, and a wheel without kernels for every other platform.
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install build && FASTLP_PRECOMPILE=0 python -m build
      - uses: actions/upload-artifact@v4
        with:
          name: plain
          path: dist/*
