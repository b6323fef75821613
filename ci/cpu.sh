#!/usr/bin/env bash
# Everything that needs no GPU: linters, the reference, the installed package, the tests, and a case of each benchmark.
# The CUDA sources are compiled by NVRTC and run on the emulator. If FASTLP_DATA is set, its tests are required.
set -euo pipefail
cd "$(dirname "$0")/.."

if [ "$(command -v g++ make glpsol cbc lp_solve chromedriver | wc -l)" != 6 ]; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get update -qq
    $as_root apt-get install -y -qq g++ make glpk-utils coinor-cbc lp-solve
    command -v chromedriver || $as_root apt-get install -y -qq --no-install-recommends chromium-driver
fi

# A CPU build of torch, from wherever pip is told to look. PyPI's own for Linux brings gigabytes of CUDA.
make .venv/.installed
.venv/bin/python -m pip install --quiet "torch==2.13.0"

make lint docs
bash ci/package.sh
required="emulator nvrtc programs frameworks examples browser ${FASTLP_DATA:+data}"
make test EXTRA="nvrtc jax examples" TESTS="--recompile $(printf -- '--require=%s ' $required)"
make test-pypsa
make test-oldest
make test-oldest NUMBA="$(.venv/bin/python -c 'import numba; print(numba.__version__.rpartition(".")[0])')"
FASTLP_BENCH_SMOKE=1 make bench ASV="--quick"
