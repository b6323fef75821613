"""A stand-in for CuPy's arrays. It is as strict as CuPy about mixing with host arrays, and counts what crosses over."""

import functools
import weakref

import numpy as np


class OutOfMemoryError(MemoryError):
    pass


class Machine:
    """The emulated device's state, for tests to set and to read."""

    def __init__(self):
        self.memory, self.used = 1 << 32, 0
        self.uploads, self.downloads, self.launches = [], [], []
        self.seed, self.flags = 0, ()
        self.streams = [Stream()]


class Stream:
    """Copies to the host land only when the stream is waited for."""

    def __init__(self, non_blocking=False):
        self.pending = []

    def __enter__(self):
        machine.streams.append(self)

    def __exit__(self, *_):
        machine.streams.pop()

    def synchronize(self):
        while self.pending:
            np.copyto(*self.pending.pop(0))


machine = Machine()


class ndarray(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, data):
        self.data = np.asarray(data)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        return on_device(getattr(ufunc, method))(*inputs, **options)

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        value = getattr(self.data, name)
        return value if name in ("item", "tolist") else on_device(value) if callable(value) else wrap(value)

    def __getitem__(self, index):
        return ndarray(self.data[unwrap(index, is_index=True)])

    def __setitem__(self, index, value):
        self.data[unwrap(index, is_index=True)] = unwrap(value)

    def __dlpack_device__(self):
        return 2, 0

    def __len__(self):
        return len(self.data)

    def __bool__(self):
        return bool(self.data)

    def __int__(self):
        return int(self.data)

    def __float__(self):
        return float(self.data)

    def get(self, out=None, blocking=True):
        machine.downloads.append(self.data.nbytes)
        if blocking:
            return self.data.copy()
        out.view(np.uint8)[...] = 0xFF
        machine.streams[-1].pending.append((out, self.data))
        return out


def wrap(value):
    if isinstance(value, tuple | list):
        return type(value)(map(wrap, value))
    return ndarray(value) if isinstance(value, np.ndarray | np.generic) else value


def unwrap(value, is_index=False):
    if isinstance(value, tuple | list):
        return type(value)(unwrap(item, is_index) for item in value)
    if isinstance(value, np.ndarray) and not is_index:
        raise TypeError("Unsupported type numpy.ndarray")
    return value.data if isinstance(value, ndarray) else value


def on_device(function):
    @functools.wraps(function)
    def call(*arguments, **options):
        return wrap(function(*unwrap(arguments), **{name: unwrap(value) for name, value in options.items()}))

    return call


def _release(size):
    machine.used -= size


def empty(shape, dtype=float):
    data = np.empty(shape, dtype)
    if machine.used + data.nbytes > machine.memory:
        raise OutOfMemoryError
    machine.used += data.nbytes
    weakref.finalize(data, _release, data.nbytes)
    data.reshape(-1).view(np.uint8)[:] = 0xFF
    return ndarray(data)


def array(value):
    if not isinstance(value, ndarray):
        value = ndarray(value)
        machine.uploads.append(value.nbytes)
    copy = empty(value.shape, value.dtype)
    copy[...] = value
    return copy


def asarray(value):
    return value if isinstance(value, ndarray) else array(value)
