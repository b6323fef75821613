"""Every public name explains itself, and its examples run."""

import doctest
import functools
import importlib.util
import inspect
import re

import numpy as np
import pytest

import fastlp

PUBLIC = {name: getattr(fastlp, name) for name in fastlp.__all__}
MADE_BY_USERS = ("InfNum", "Model", "Solver", "Tableau")


def members(kind):
    """Those that we define."""
    own = (vars(base).items() for base in reversed(kind.__mro__) if base.__module__.startswith("fastlp"))
    return {name: it for items in own for name, it in items if not name.startswith("_")}


def function_of(member):
    if isinstance(member, functools.cached_property):
        return member.func
    return member.fget if isinstance(member, property) else getattr(member, "__func__", member)


FUNCTIONS = {name: it for name, it in PUBLIC.items() if inspect.isfunction(it) or name in MADE_BY_USERS}
CLASSES = {name: it for name, it in PUBLIC.items() if inspect.isclass(it)}
MEMBERS = {f"{name}.{field}": it for name, kind in CLASSES.items() for field, it in members(kind).items()}
METHODS = {name: function_of(it) for name, it in MEMBERS.items() if inspect.isfunction(function_of(it))}


def assert_explained(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if name not in ("self", "cls") and not function.__name__.startswith("<"):
            assert re.search(rf"^ *([\w*]+, )*\**{name}\b|`{name}`", function.__doc__, re.MULTILINE), name
            assert parameter.annotation is not parameter.empty and not re.search(r"\bAny$", str(parameter.annotation))


def assert_examples_run(thing, name):
    examples = doctest.DocTestParser().get_doctest(thing.__doc__, {"np": np, "fastlp": fastlp}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_every_argument_is_described_and_typed(name):
    function = (FUNCTIONS | METHODS)[name]
    assert_explained(function)
    assert not re.search(r"\bAny$", str(inspect.signature(function).return_annotation))


@pytest.mark.parametrize("name", MEMBERS)
def test_every_field_is_described(name):
    owner, field = name.split(".")
    is_listed = re.search(rf"^ *(\w+, )*{field}\b", CLASSES[owner].__doc__, re.MULTILINE)
    assert is_listed or (isinstance(MEMBERS[name], property | functools.cached_property) or name in METHODS)
    assert is_listed or getattr(CLASSES[owner], field).__doc__


@pytest.mark.parametrize("name", [*FUNCTIONS, *(name for name, it in METHODS.items() if ">>>" in (it.__doc__ or ""))])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_examples_run((FUNCTIONS | METHODS)[name], name)


@pytest.mark.parametrize("framework", ["torch", "jax"])
def test_the_layers_are_described_and_their_examples_run(framework, lacks):
    if not importlib.util.find_spec(framework):
        lacks("frameworks", f"{framework} is not installed")
    assert_explained(getattr(fastlp, framework).solve)
    assert_examples_run(getattr(fastlp, framework).solve, framework)


@pytest.mark.parametrize("name", PUBLIC)
def test_help_needs_only_the_wheel(name):
    assert re.search(rf"(def|class) {name}\b", inspect.getsource(PUBLIC[name]))
    assert not re.search(r"\.md\b|docs/|examples/", PUBLIC[name].__doc__)


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_our_types_that_are_returned_are_exported(name):
    function = inspect.unwrap((FUNCTIONS | METHODS)[name])
    returned = inspect.signature(function).return_annotation
    for word in re.findall(r"\w+", getattr(returned, "__name__", None) or str(returned)):
        kind = getattr(function, "__globals__", {}).get(word)
        assert not (inspect.isclass(kind) and kind.__module__.startswith("fastlp")) or word in PUBLIC
