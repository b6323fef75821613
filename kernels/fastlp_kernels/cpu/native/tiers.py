"""The tiers of processors that kernels are compiled for, and which of them this one can run.

Code for a tier runs on every processor in it, so it can be shipped in a wheel, or shared on a cluster.
"""

import os
import platform

from llvmlite import binding
from numba import config
from numba.core.codegen import get_host_cpu_features

# What each level of the x86-64 psABI adds to the one before, by LLVM's names.
X86_LEVELS = {
    "x86-64": "",
    "x86-64-v2": "cx16 sahf popcnt sse3 ssse3 sse4.1 sse4.2",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512f avx512bw avx512cd avx512dq avx512vl",
}
WIDEST = "x86-64-v4"


def _enabled(features: str) -> set[str]:
    return {feature[1:] for feature in features.split(",") if feature.startswith("+")}


def x86_tiers(features: set[str], highest: str | None = None) -> list[str]:
    """Those whose features are all there, the best first."""
    tiers: list[str] = []
    for name, added in X86_LEVELS.items():
        if highest in tiers or not features.issuperset(added.split()):
            break
        tiers.insert(0, name)
    return tiers


def runnable_tiers() -> list[str]:
    """The best first. numba's settings can only lower them. FASTLP_TIER is for building for other processors."""
    if forced := os.environ.get("FASTLP_TIER"):
        return [forced]
    if not binding.get_process_triple().startswith("x86_64"):
        return [platform.machine().lower().replace("aarch64", "arm64")]
    features = _enabled(get_host_cpu_features())
    if config.CPU_FEATURES is not None:
        features &= _enabled(config.CPU_FEATURES)
    return x86_tiers(features, config.CPU_NAME)


def llvm_name(tier: str) -> str:
    return tier if tier in X86_LEVELS else "generic"


def processor_name() -> str:
    return config.CPU_NAME or binding.get_host_cpu_name()
