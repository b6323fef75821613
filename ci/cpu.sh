#!/usr/bin/env bash
# Everything that needs no GPU: the tests, the linters, and each benchmark once.
set -euo pipefail
cd "$(dirname "$0")/.."

make lint
make bench ASV="--quick --dry-run"
make test
