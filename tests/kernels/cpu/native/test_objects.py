"""What kernels assume about NumPy's C API."""

import re
from pathlib import Path

import numpy as np

from fastlp_kernels.cpu.native import objects

HEADERS = Path(np.get_include(), "numpy")


def test_the_functions_are_where_numpys_header_has_them():
    header = (HEADERS / "__multiarray_api.h").read_text()
    places = dict(re.findall(r"#define (\w+) [^#]*?PyArray_API\[(\d+)\]", header))
    assert {name: int(places[name]) for name in objects.NUMPY_API} == objects.NUMPY_API


def test_an_arrays_fields_are_in_the_order_of_numpys_header():
    header = re.sub(r"/\*.*?\*/", "", (HEADERS / "ndarraytypes.h").read_text(), flags=re.DOTALL)
    fields = re.findall(r"(\w+);", header.split("struct tagPyArrayObject_fields {")[1])
    places = [objects.DATA + fields.index(name) for name in ("data", "nd", "dimensions", "descr")]
    assert places == [objects.DATA, objects.NDIM, objects.SHAPE, objects.DTYPE]
