#!/usr/bin/env bash
# Installs the last commit as a user would, from a git URL and from a wheel, and runs it outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp -r "$root/examples" .
"${PYTHON:-python3}" -m venv venv
export PATH="$work/venv/bin:$PATH"

try_it() {
    awk '/^```/ { inside = ($0 == "```python"); next } inside' "$root/README.md" | python -
    python - <<'PYTHON'
from importlib.resources import files
from fastlp_kernels.cuda.launch import source

assert all((files(package) / "py.typed").is_file() for package in ("fastlp", "fastlp_kernels"))
assert all("__global__" in source(name) for name in ("lp/solve.cu", "smooth/solve.cu"))
PYTHON
    fastlp solve examples/bakery.mps > /dev/null
    python "$root/ci/first_use.py"
}

# The first build compiles every kernel. The second finds copies of those in the user's cache.
PIP_CACHE_DIR=$(pip cache dir 2> /dev/null || echo "$work/pip")
export PIP_CACHE_DIR XDG_CACHE_HOME="$work/cache"
time pip install --quiet "git+file://$root"
try_it
fastlp compile --to "$XDG_CACHE_HOME/fastlp"
git clone --quiet "$root" source
pip wheel --quiet --no-deps --wheel-dir wheels ./source
rm -r "$XDG_CACHE_HOME"
pip install --quiet --force-reinstall --no-deps wheels/*.whl
try_it

# Where the kernels cannot be compiled, there is still a wheel.
NUMBA_DISABLE_JIT=1 pip wheel --quiet --no-deps --wheel-dir plain ./source
ls plain/*-py3-none-any.whl > /dev/null
