"""Replacing a function that one Cython module exports to the others."""

import ctypes
import os
import re
import traceback

from tests.emulator.machine import machine

MAX_FAULTS = 20
C_TYPES = {"int": ctypes.c_int, "unsigned int": ctypes.c_uint, "intptr_t": ctypes.c_ssize_t, "size_t": ctypes.c_size_t}
new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def _ctype(text):
    if "__pyx" in text:  # Cython's own flag, and its optional arguments
        return ctypes.c_int if "skip" in text else ctypes.c_void_p
    return C_TYPES.get(text, ctypes.py_object)


def _record(fault):
    """A caller that waits for a kernel which cannot run would launch it for ever, so many faults end the process."""
    machine.faults.append(fault)
    if len(machine.faults) > MAX_FAULTS:
        os.write(2, machine.faults[0].encode())
        os._exit(1)


def replace(module, name, function):
    """A capsule's name is its C signature. No exception can pass through it, so each is kept for the test to see."""
    signature = repr(module.__pyx_capi__[name]).split('"')[1]
    result, listed = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
    parameters = [it for it in listed.split(", ") if it != "void"]
    count = sum("__pyx" not in it for it in parameters)

    def guarded(*arguments):
        try:
            return function(*arguments[:count])
        except Exception:
            _record(traceback.format_exc())
            return 0 if result in C_TYPES else None

    callback, label = ctypes.PYFUNCTYPE(_ctype(result), *map(_ctype, parameters))(guarded), signature.encode()
    ctypes.pythonapi.Py_IncRef(ctypes.py_object((callback, label)))  # CuPy calls these until the very end
    module.__pyx_capi__[name] = new_capsule(callback, label, None)
    setattr(module, name, function)
