import csv
import gzip
import subprocess
import sys

import fastlp
from tests.oracles import ROOT
from tests.problems import INF, diet
from tests.public_models import build


def test_the_folder_is_built_from_a_small_tree_and_the_tests_run_on_it(tmp_path, monkeypatch):
    upstream, folder = tmp_path / "checkouts/someone/models", tmp_path / "data"
    (upstream / "deep").mkdir(parents=True)
    fastlp.write(diet(), upstream / "diet.mps.gz")
    fastlp.write(fastlp.Model([1], [[1]], 2, INF, 0, 1), upstream / "deep/none.mps")
    fastlp.write(fastlp.Model([1], [[2]], 3, INF, 0, 9, integrality=1), upstream / "whole.mps")
    (upstream / "whole.gz").write_bytes(gzip.compress((upstream / "whole.mps").read_bytes()))
    files = {"netlib": "diet.mps.gz", "large": "diet.mps.gz", "infeasible": "deep/none.mps", "milp": "whole.gz"}
    build(folder, tmp_path / "checkouts", {(kind, "someone/models"): it for kind, it in files.items()})

    with open(folder / "reference.csv") as file:
        found = [[row[it] for it in ("path", "status", "objective", "lp_relaxation")] for row in csv.DictReader(file)]
    assert found == [
        ["netlib/diet.mps", "optimal", "400.0", ""],
        ["infeasible/none.mps", "infeasible", "", ""],
        ["milp/whole.mps", "optimal", "2.0", "1.5"],
    ]
    monkeypatch.setenv("FASTLP_DATA", str(folder))
    command = [sys.executable, "-m", "pytest", "-q", "tests/linear/test_public_models.py", "-k", "not emulated"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "5 passed" in done.stdout, done.stdout
