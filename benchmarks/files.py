"""Reading model files, and sweeps."""

import tempfile
from pathlib import Path

import numpy as np

import fastlp
from fastlp._bench import workloads
from fastlp._bench.timing import best_time

from .common import BACKEND, quiet_highs


class Reading:
    params = ("mps", "cplex_lp", "lp_solve")

    def _seconds(self, format, columns):
        with tempfile.TemporaryDirectory() as folder:
            path, model = Path(folder) / "model", workloads.factory(100, columns)
            if format == "lp_solve":
                sums = [" ".join(f"+{a} x{j}" for j, a in enumerate(row) if a) for row in (model.c, *model.A)]
                path.write_text(f"max: {sums[0]};" + "".join(f"\n{text} <= 1;" for text in sums[1:]))
            else:
                fastlp.write(model, path, format)
            return best_time(lambda: fastlp.read(path))[0]

    def track_time_for_ten_times_the_file(self, format):
        return self._seconds(format, 20_000) / self._seconds(format, 2_000)

    track_time_for_ten_times_the_file.unit = "times as long"


class ReadingAYearOfHours:
    params = ("mps", "lp")

    def setup(self, suffix):
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / f"battery.{suffix}"
        fastlp.write(workloads.battery(8760), self.path)

    def teardown(self, suffix):
        self.folder.cleanup()

    def track_time_beside_highspy(self, suffix):
        theirs = best_time(lambda: quiet_highs().readModel(str(self.path)), 5)[0]
        return best_time(lambda: fastlp.read(self.path), 5)[0] / theirs

    track_time_beside_highspy.unit = "times as long"


class Sweep:
    def setup(self):
        self.folder, self.model = tempfile.TemporaryDirectory(), workloads.factory(8, 10)
        fastlp.sweep(self.model, {"rhs:*": "10%"}, n=100, backend=BACKEND)

    def teardown(self):
        self.folder.cleanup()

    def time_a_million_scenarios_and_their_summary(self):
        fastlp.sweep(self.model, {"rhs:*": "10%"}, n=10**6, seed=0, backend=BACKEND).summary()

    def peakmem_a_million_scenarios_on_disk(self):
        fastlp.sweep(self.model, {"rhs:*": "10%"}, n=10**6, seed=0, backend=BACKEND, out=self.folder.name).summary()

    def track_time_to_write_csv_beside_pyarrow(self):
        import pyarrow.csv

        result = fastlp.sweep(self.model, {"rhs:*": "10%"}, n=10**6, seed=0, backend=BACKEND)
        table, path = pyarrow.table(result.to_pandas()), Path(self.folder.name) / "scenarios.csv"
        calls = lambda: result.to_csv(path), lambda: pyarrow.csv.write_csv(table, path)
        ours, theirs = np.min([[best_time(call, 1)[0] for call in calls] for _ in range(2)], axis=0)
        return ours / theirs

    track_time_to_write_csv_beside_pyarrow.unit = "times as long"
