"""The real compiler on the shipped sources. It needs no driver."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from fastlp_kernels.cuda import launch
from fastlp_kernels.cuda.lp.solve import SOLVE_CHUNK
from fastlp_kernels.cuda.smooth.solve import MINIMISE_QUADRATICS, MINIMISE_TRACED, STEP_CHUNK

KERNELS = [SOLVE_CHUNK, MINIMISE_QUADRATICS, MINIMISE_TRACED, STEP_CHUNK]
# The problems of the two smallest teams always fit in shared memory.
LAYOUTS = [launch.Layout(team, True) for team in launch.TEAM_SIZES]
LAYOUTS += [launch.Layout(team, False) for team in launch.TEAM_SIZES[2:]]


@pytest.fixture
def compile_for(lacks):
    try:
        from cupy.cuda import nvrtc

        nvrtc.getVersion()
    except Exception as error:
        lacks("nvrtc", f"NVRTC is not installed ({type(error).__name__}); see the nvrtc extra")

    def compile_for(kernel, layout, target):
        program = nvrtc.createProgram(launch.source(kernel.file), kernel.file, (), ())
        nvrtc.addNameExpression(program, kernel.instance(layout))
        nvrtc.compileProgram(program, [f"-arch={target}", "-ftz=true", "--ptxas-options=-v", *launch.OPTIONS])
        log, ptx = nvrtc.getProgramLog(program), nvrtc.getPTX(program).decode()
        nvrtc.destroyProgram(program)
        return log, ptx

    return compile_for


ARCHITECTURES = [75, 80, 86, 89, 90, 100, 120]


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
def test_every_kernel_compiles_with_no_spills_and_takes_what_the_launcher_passes(compile_for, kernel, architecture):
    """In every layout for one architecture, and in two of them, by turns, for each of the others."""
    layouts = LAYOUTS if architecture == 86 else LAYOUTS[ARCHITECTURES.index(architecture) % 3 :: 3]
    with ThreadPoolExecutor(2) as pool:
        outputs = list(pool.map(lambda layout: compile_for(kernel, layout, f"sm_{architecture}"), layouts))
    passed = ["64" if p.is_array else f"{8 * p.dtype.itemsize}" for p in kernel.parameters]
    for log, ptx in outputs:
        assert "warning" not in log
        assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}
        # CUDA's own sine keeps five words on the stack, to reduce huge arguments.
        assert max(map(int, re.findall(r"(\d+) bytes stack frame", log))) <= 40 * (kernel is MINIMISE_TRACED)
        assert int(re.search(r"Used (\d+) registers", log)[1]) <= 128 and "bytes smem" not in log
        declared = re.findall(r"\.param \.([a-z])(\d+)", ptx.split(".entry")[1].split(")")[0])
        assert [width for _, width in declared] == passed
        for (kind, _), parameter in zip(declared, kernel.parameters):
            assert kind == "b" or (kind == "f") == (parameter.dtype.kind == "f" and not parameter.is_array)
