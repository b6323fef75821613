#!/usr/bin/env bash
# Everything that needs no GPU: linters, the installed package, each benchmark once, and the tests.
# The CUDA sources are compiled by NVRTC and run on the emulator.
set -euo pipefail
cd "$(dirname "$0")/.."

if [ "$(command -v g++ make glpsol cbc lp_solve | wc -l)" != 5 ]; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get update -qq
    $as_root apt-get install -y -qq g++ make glpk-utils coinor-cbc lp-solve
fi

make lint
bash ci/package.sh
make bench ASV="--quick"
make test EXTRA=nvrtc TESTS="--require emulator --require nvrtc --require programs"
