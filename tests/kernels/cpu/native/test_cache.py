"""The cache of kernels. Each test has its own copy of the package, and compiles one small entry of it."""

import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

import fastlp_kernels
from fastlp_kernels.cpu.catalogue import catalogue
from fastlp_kernels.cpu.native.tiers import X86_LEVELS, x86_tiers
from tests.processes import run, start

USE = """
    import contextlib, io
    from fastlp_kernels.cpu.lp.shortcuts.tour import order_window
    from fastlp_kernels.cpu.native import cache, prepare
    with contextlib.redirect_stderr(io.StringIO()) as said:
        prepare(order_window)
    print("loaded" if order_window.stats.cache_hits else "compiled", cache.tier(), said.getvalue())
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    ignored = shutil.ignore_patterns("__pycache__", "compiled")
    shutil.copytree(Path(fastlp_kernels.__file__).parent, tmp_path / "fastlp_kernels", ignore=ignored)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    for name in ("FASTLP_CACHE_DIR", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path / "fastlp_kernels"


def use(**environment):
    return run(USE, **environment).split()[0]


def sets_in(folder):
    return [it for it in folder.glob("kernels-*") if it.is_dir()]


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def test_only_a_change_of_code_discards_kernels_and_the_stale_ones_are_deleted(package):
    said = run(USE)
    assert said.startswith("compiled") and "compiling order_window" in said and "fastlp compile" in said
    (old,) = sets_in(package / "__pycache__")
    edit(package / "cpu/lp/shortcuts/tour.py", '"""', '# A comment.\n\n"""Another docstring. ')
    edit(package / "cuda/launch.py", "import", "import os; import")
    assert run(USE).split()[::2] == ["loaded"]
    edit(package / "codes.py", "\n\n", "\n\nNEW = 1\n")
    assert use() == "compiled"
    assert len(sets_in(package / "__pycache__")) == 1 and not old.exists()


def test_another_installations_kernels_are_left_in_a_shared_folder(package, tmp_path):
    use(FASTLP_CACHE_DIR=str(tmp_path / "shared"))
    shutil.copytree(package, tmp_path / "other/fastlp_kernels")
    edit(tmp_path / "other/fastlp_kernels/codes.py", "\n\n", "\n\nNEW = 1\n")
    use(FASTLP_CACHE_DIR=str(tmp_path / "shared"), PYTHONPATH=str(tmp_path / "other"))
    assert len(sets_in(tmp_path / "shared")) == 2


def test_kernels_are_read_from_any_folder_and_written_to_the_first_that_allows_it(package, tmp_path):
    (tmp_path / "file").touch()  # no folder can be made in it, even by root
    (package / "__pycache__").touch()
    assert use(FASTLP_CACHE_DIR=str(tmp_path / "file/cache")) == "compiled"
    assert len(list((tmp_path / "home").rglob("order_window-*[!k]"))) == 1
    assert use(FASTLP_CACHE_DIR=str(tmp_path / "empty")) == "loaded"
    said = run(USE, HOME=str(tmp_path / "file"), XDG_CACHE_HOME=str(tmp_path / "file"))
    assert said.startswith("compiled") and "FASTLP_CACHE_DIR" in said


def test_a_damaged_kernel_is_compiled_again(package):
    use()
    (file,) = package.rglob("order_window-*[!k]")
    file.write_bytes(file.read_bytes()[:200] + bytes(300) + file.read_bytes()[500:])
    assert [use(), use()] == ["compiled", "loaded"]


def test_cold_processes_compile_once_between_them(package):
    processes = [start(USE) for _ in range(4)]
    assert sorted(it.communicate()[0].split()[0] for it in processes) == ["compiled"] + ["loaded"] * 3


def test_a_complete_set_for_a_lower_tier_is_used_and_one_for_a_higher_tier_is_not(package):
    if run(USE).split()[1] not in ("x86-64-v3", "x86-64-v4"):
        pytest.skip("it needs a processor with AVX2")
    (sets_in(package / "__pycache__")[0] / "complete").touch()
    assert run(USE, NUMBA_ENABLE_AVX="0").split()[:2] == ["compiled", "x86-64-v2"]
    for kernels in sets_in(package / "__pycache__"):
        (kernels / "complete").touch() if "x86-64-v2" in kernels.name else (kernels / "complete").unlink()
    assert run(USE).split() == ["loaded", "x86-64-v2"]


def test_a_tier_needs_all_its_features_and_those_below():
    everything = set(" ".join(X86_LEVELS.values()).split())
    assert x86_tiers(everything) == ["x86-64-v4", "x86-64-v3", "x86-64-v2", "x86-64"]
    assert x86_tiers(everything - {"avx512vl"})[0] == x86_tiers(everything, "x86-64-v3")[0] == "x86-64-v3"
    assert x86_tiers(everything - {"fma"})[0] == "x86-64-v2" and x86_tiers(set()) == ["x86-64"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_stops_compiling_and_the_next_call_goes_on(package):
    code = """
        import signal
        from fastlp_kernels.cpu.native import prepare
        from fastlp_kernels.cpu.smooth.least_squares.covariance import find_covariances
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            prepare(find_covariances)
            signal.pause()
        except KeyboardInterrupt:
            print("interrupted")
        print(prepare(find_covariances) is not None)
    """
    with start(code) as process:
        assert "compiling" in process.stderr.readline()
        os.kill(process.pid, signal.SIGINT)
        assert process.communicate()[0].split() == ["interrupted", "True"]


def test_each_entry_has_a_file_of_its_own():
    names = [compiled.file_name(signature) for compiled, signature in catalogue()]
    assert len(set(names)) == len(names) > 30
