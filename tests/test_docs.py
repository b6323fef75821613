"""Every code block of the README and the docs, and every example, runs and prints what it says."""

import ast
import contextlib
import doctest
import importlib.util
import io
import itertools
import re
import runpy
import shlex
import shutil
import subprocess

import pytest
from click.testing import CliRunner

import fastlp
from fastlp._bench import races
from fastlp._cli import main
from tests.oracles import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def first_of_each_kind(*arguments, built_in=races.built_in):
    """The peers would take minutes over all the workloads, which `make bench` runs."""
    return (next(group) for _, group in itertools.groupby(built_in(*arguments), lambda workload: workload[1].kind))


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":  # this is `make test` already, so only see that make knows what to do
        subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True, capture_output=True)
    else:
        assert program == "fastlp"
        done = CliRunner().invoke(main, arguments + ["--quick"] * (arguments[0] == "bench"), catch_exceptions=False)
        assert done.exit_code == 0, done.output


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def shown_output(lines, statement):
    """The comment that ends the statement's last line, and the lines of comment right below it."""
    beside = lines[statement.end_lineno - 1][statement.end_col_offset :].strip()
    below = itertools.takewhile(lambda line: line.startswith("#"), lines[statement.end_lineno :])
    return "\n".join(comment.removeprefix("#") for comment in (beside, *below)) + "\n"


def is_shown(printed, shown):
    """NumPy pads arrays with spaces after their brackets."""
    unpadded = (re.sub(r"\[ +", "[", text.strip()) for text in (shown, printed))
    return doctest.OutputChecker().check_output(*unpadded, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)


def run_python(code, names):
    """A statement that prints must show its output. Spacing is free, and ... stands for anything."""
    for statement in ast.parse(code).body:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(ast.Module([statement], []), "<docs>", "exec"), names)
        shown = shown_output(code.splitlines(), statement)
        assert not printed.getvalue() or is_shown(printed.getvalue(), shown), (
            f"{ast.unparse(statement)} prints\n{printed.getvalue()}"
        )


@pytest.mark.parametrize("code", ["print(1)", "print(1)  # 2", "for i in (1, 2):\n    print(i)\n# 1\n# 3"])
def test_output_that_is_missing_or_wrong_is_noticed(code):
    with pytest.raises(AssertionError, match="prints"):
        run_python(code, {})


@pytest.mark.pins_draws
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page, request, tmp_path, monkeypatch):
    if "import cupy" in (text := page.read_text()):
        request.getfixturevalue("emulated")
    if "import torch" in text and not all(map(importlib.util.find_spec, ("torch", "jax"))):
        request.getfixturevalue("lacks")("frameworks", "torch or JAX is not installed")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(races, "built_in", first_of_each_kind)
    names = {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        assert language in ("python", "sh", "text")
        if language == "python":
            run_python(code, names)
        for line in code.replace("\\\n", "").splitlines() if language == "sh" else ():
            run_command(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("monte_carlo", "Two more hours earn"),
        ("efficiency_scores", "offices are efficient"),
        ("polytope_bounds", "60,000 optimal"),
        ("image_stack", "16,304 optimal, 80 invalid"),
        ("curve_fits", "20,000 optimal"),
        ("battery", "500 optimal"),
        ("power_flow", "300 optimal"),
        ("controller", "the cart is 0.0 from its goal"),
        ("benders", "The extensive form agrees"),
        ("multistart", "[3. 2.] from"),
        ("cvxpy_control", "thrust: (100, 100, 1, 20)"),
    ],
)
def test_examples(name, printed, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert printed in capsys.readouterr().out


def test_the_knockouts_are_cobras(needs):
    cobra = needs("examples", "cobra")
    example = runpy.run_path(str(ROOT / "examples" / "gene_knockouts.py"))
    genes, some = example["genes"], example["genes"][::9]
    theirs = cobra.flux_analysis.double_gene_deletion(example["cell"], some, genes, processes=1)
    ours = [example["growth"][genes.index(min(pair)), genes.index(max(pair))] for pair in theirs["ids"]]
    assert ours == pytest.approx(theirs["growth"].fillna(0).tolist(), abs=1e-6)


def test_a_reports_shares_are_salibs_first_order_indices(needs):
    needs("examples", "SALib")
    example = runpy.run_path(str(ROOT / "examples" / "sobol_indices.py"))
    vary = {name: f"uniform({low}, {high})" for name, (low, high) in example["ranges"].items()}
    drivers = fastlp.sweep(example["study"], vary, n=2**14, seed=1, sampler="sobol").summary()["drivers"]
    assert [drivers[name]["share"] for name in vary] == pytest.approx(example["indices"]["S1"], abs=0.02)
