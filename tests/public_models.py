"""Build the folder of public models that FASTLP_DATA names, from their repositories on GitHub.

    python -m tests.public_models FOLDER [--checkouts FOLDER]

A repository that is not among the checkouts yet, as owner/name, is cloned there. HiGHS gives the reference answers.
"""

import argparse
import csv
import gzip
import subprocess
from pathlib import Path

import highspy

NETLIB, INFEASIBLE, MIPLIB = (f"coin-or-tools/Data-{name}" for name in ("Netlib", "Infeas", "miplib3"))
# By our folder and their repository: the files' paths there.
SOURCES = {
    ("netlib", NETLIB): (
        "adlittle.mps.gz afiro.mps.gz agg.mps.gz agg3.mps.gz bandm.mps.gz beaconfd.mps.gz blend.mps.gz "
        "boeing2.mps.gz capri.mps.gz degen2.mps.gz e226.mps.gz etamacro.mps.gz fffff800.mps.gz fit1d.mps.gz "
        "forplan.mps.gz grow7.mps.gz grow22.mps.gz israel.mps.gz kb2.mps.gz pilot4.mps.gz recipe.mps.gz "
        "sc105.mps.gz sc205.mps.gz sc50a.mps.gz scagr25.mps.gz scsd1.mps.gz seba.mps.gz share2b.mps.gz "
        "standata.mps.gz stocfor1.mps.gz"
    ),
    ("large", NETLIB): (
        "25fv47.mps.gz 80bau3b.mps.gz bnl2.mps.gz cycle.mps.gz czprob.mps.gz d6cube.mps.gz dfl001.mps.gz "
        "fit2d.mps.gz fit2p.mps.gz ganges.mps.gz gfrd-pnc.mps.gz greenbea.mps.gz maros-r7.mps.gz modszk1.mps.gz "
        "perold.mps.gz pilot.mps.gz pilot87.mps.gz scfxm3.mps.gz scrs8.mps.gz scsd6.mps.gz scsd8.mps.gz "
        "sctap2.mps.gz ship04l.mps.gz ship04s.mps.gz ship08l.mps.gz ship12l.mps.gz sierra.mps.gz standgub.mps.gz "
        "stocfor2.mps.gz wood1p.mps.gz"
    ),
    ("infeasible", INFEASIBLE): (
        "bgdbg1.mps bgetam.mps box1.mps chemcom.mps ex72a.mps forest6.mps galenet.mps itest2.mps klein1.mps "
        "pilot4i.mps refinery.mps woodinfe.mps"
    ),
    ("large", INFEASIBLE): "ceria3d.mps cplex1.mps gran.mps bgindy.mps",
    ("unbounded", "scipopt/soplex"): "check/instances/gas11.mps",
    ("milp", MIPLIB): "flugpl.gz p0033.gz egout.gz lseu.gz stein27.gz p0201.gz",
}
STATUSES = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kUnbounded": "unbounded"}


def checkout(repository, checkouts):
    if not (checkouts / repository).is_dir():
        url = f"https://github.com/{repository}"
        subprocess.run(["git", "clone", "--depth", "1", url, str(checkouts / repository)], check=True)
    return checkouts / repository


def solved(path, **options):
    """Presolve may not tell infeasible from unbounded."""
    highs = highspy.Highs()
    for option, value in ({"output_flag": False, "presolve": "off", "mip_rel_gap": 0.0} | options).items():
        highs.setOptionValue(option, value)
    highs.readModel(str(path))
    highs.run()
    if (status := STATUSES.get(highs.getModelStatus().name)) is None:
        raise SystemExit(f"HiGHS has no verdict on {path}")
    return highs.getLp(), status, repr(highs.getObjectiveValue()) if status == "optimal" else ""


def described(path):
    lp, status, objective = solved(path)
    integers = sum(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_)
    relaxation = solved(path, solve_relaxation=True)[2] if integers else ""
    sizes = {"rows": lp.num_row_, "cols": lp.num_col_, "integers": integers}
    return {"format": "mps", **sizes, "status": status, "objective": objective, "lp_relaxation": relaxation}


def write_table(path, rows):
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def build(folder, checkouts, sources=SOURCES):
    small, large = [], []
    for (kind, repository), files in sources.items():
        (folder / kind).mkdir(parents=True, exist_ok=True)
        for file in files.split():
            content = (checkout(repository, checkouts) / file).read_bytes()
            target = folder / kind / f"{Path(file).name.partition('.')[0]}.mps"
            target.write_bytes(gzip.decompress(content) if file.endswith(".gz") else content)
            row = described(target) | {"source": f"{repository}:{file}"}
            if kind == "large":
                target.with_suffix(".mps.gz").write_bytes(gzip.compress(target.read_bytes()))
                target.unlink()
                large.append({"file": f"{target.name}.gz"} | row)
            else:
                small.append({"path": f"{kind}/{target.name}"} | row)
    write_table(folder / "large/optima.csv", large)
    write_table(folder / "reference.csv", small)  # last, as the tests take it for the sign of a whole folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--checkouts", type=Path, help="by default, `upstream` in the folder")
    arguments = parser.parse_args()
    build(arguments.folder, arguments.checkouts or arguments.folder / "upstream")
