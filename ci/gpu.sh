#!/usr/bin/env bash
# The same tests and benchmarks on a real device. With no working GPU this fails; it never skips.
# CUDA=cuda12 picks the extra for an older driver.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! nvidia-smi; then
    echo "error: there is no NVIDIA driver or GPU here" >&2
    exit 1
fi

export VENV=.venv-gpu
make test EXTRA="${CUDA:-cuda13}" TESTS="--require=gpu"
FASTLP_BACKEND=gpu make bench
