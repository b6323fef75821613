import gc
import tracemalloc
import warnings
from decimal import Decimal

import numpy as np
import pytest

import fastlp
from fastlp._bench import workloads
from fastlp._formats.lp_syntax import Parser
from fastlp_kernels.cpu.text.scanner import CAPACITY
from tests.formats.samples import FIELDS, SAMPLES, use_scanners


@pytest.fixture
def outcomes(tmp_path, monkeypatch):
    def outcome(text):
        (tmp_path / "model").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                model = fastlp.read(tmp_path / "model")
            except fastlp.InputError:
                return None
        numbers = [np.asarray(getattr(model, name)).tolist() for name in FIELDS]
        return numbers, model.row_names, model.col_names, [str(it.message) for it in caught]

    def outcomes(texts, is_scanned):
        use_scanners(monkeypatch, is_scanned)
        return list(map(outcome, texts))

    return outcomes


@pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)
def test_the_scanners_read_a_mutated_file_as_the_parser_does(outcomes, rng, text):
    places, letters = rng.integers(0, len(text), 400), rng.choice(list("+-1e. x:\n<=*$[é²"), 400)
    texts = [text, *(text[:i] + letter + text[i + i % 2 :] for i, letter in zip(places, letters))]
    assert outcomes(texts, True) == outcomes(texts, False)


def test_numbers_are_rounded_as_python_rounds_them(tmp_path, rng):
    values = rng.uniform(1, 10, 4000) * 10.0 ** rng.integers(-25, 19, 4000)
    midpoints = [(Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2 for value in values.tolist()]
    texts = [f"{value:.{places}e}" for places in (3, 15, 16, 17, 18, 30) for value in midpoints]
    texts += [f"{2**53 + k}{end}" for k in range(9) for end in ("", ".0", "0e-1", ".01")]  # ties, and nearly
    texts += [
        "0",
        "5.",
        ".5",
        "000012.50",
        "1E+2",
        "5e-324",
        "1e-999",
        "0e999999999999999999999",
        "0." + "0" * 40 + "1",
    ]
    (tmp_path / "costs.lp").write_text("min:" + "".join(f" +{text} x{j}" for j, text in enumerate(texts)) + ";")
    assert fastlp.read(tmp_path / "costs.lp").c.tolist() == list(map(float, texts))


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_a_file_that_fills_the_tables_many_times_reads_back(tmp_path, suffix, monkeypatch):
    model = workloads.battery(CAPACITY + 7)
    fastlp.write(model, tmp_path / f"battery.{suffix}")
    taken, take = [], Parser.take
    monkeypatch.setattr(Parser, "take", lambda parser: taken.append(1) or take(parser))
    read = fastlp.read(tmp_path / f"battery.{suffix}")
    assert len(taken) < 100
    assert (read.sparse_A != model.sparse_A).nnz == 0
    for name in set(FIELDS) - {"A"}:
        assert np.array_equal(getattr(read, name), getattr(model, name))


def test_a_row_that_is_longer_than_the_tables_is_read_whole(outcomes):
    terms = "".join(f" +{j + 1} x{j}" for j in range(CAPACITY + 5))
    texts = [f"min: x0;\nshort: +x0 +x1 >= 1;\nlong: {terms} >= 2;\n+x1 -x2 <= 3;\nR3: >= 1;\n"]
    ((_, row_names, col_names, _),) = scanned = outcomes(texts, True)
    assert (row_names, len(col_names)) == (("short", "long", "R3"), CAPACITY + 5)
    assert scanned == outcomes(texts, False)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_the_scanners_leak_nothing(tmp_path, suffix):
    path = tmp_path / f"battery.{suffix}"
    fastlp.write(workloads.battery(500), path)
    fastlp.read(path)
    tracemalloc.start()
    for _ in range(10):
        fastlp.read(path)
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 50_000  # a leak of the names alone would be twenty times that
