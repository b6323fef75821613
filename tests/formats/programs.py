"""glpsol, cbc and lp_solve: what each makes of a file, and the files that each writes."""

import re
import subprocess

PROGRAMS = ("glpsol", "cbc", "lp_solve")


def _run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=60).stdout


def _reading(program, path):
    flags = {"glpsol": {".mps": "--freemps", ".lp": "--lp"}, "lp_solve": {".mps": "-fmps"}}
    return [program, flags[program][path.suffix], path] if program in flags else [program, path]


def optimum(program, path):
    report = path.with_suffix(".txt")
    report.write_text("")
    more = {"glpsol": ["-o", report], "cbc": ["preprocess", "off", "solve", "solution", report], "lp_solve": ["-S1"]}
    printed = _run(*_reading(program, path), *more[program]) + report.read_text()
    found = re.search(
        r"(?:OPTIMAL\nObjective:.*=|Optimal - objective value|Value of objective function:) (\S+)", printed
    )
    assert found, printed
    return float(found[1])


def rewritten(program, path):
    """In each format that it writes."""
    flags = {
        "glpsol": {"free.mps": "--wfreemps", "fixed.mps": "--wmps", "cplex.lp": "--wlp"},
        "cbc": {"coin.mps.gz": "export", "coin.lp": "export"},
        "lp_solve": {"free.mps": "-wfmps", "fixed.mps": "-wmps", "own.lp": "-wlp"},
    }
    for name, flag in flags[program].items():
        (target := path.with_name(name)).unlink(missing_ok=True)
        _run(*_reading(program, path), *["presolve", "off"] * (program == "cbc"), flag, str(target).removesuffix(".gz"))
        yield target
