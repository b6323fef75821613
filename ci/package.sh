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
}

pip install --quiet "git+file://$root"
try_it
pip wheel --quiet --no-deps --wheel-dir wheels "$root"
pip install --quiet --force-reinstall --no-deps wheels/*.whl
try_it
