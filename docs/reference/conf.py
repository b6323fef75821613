"""Sphinx's settings, for `make docs`."""

project = "fastlp"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "py:obj"
autodoc_mock_imports = ["torch", "jax"]
autodoc_default_options = {"members": True, "inherited-members": "dict, tuple, int, BaseException"}
napoleon_use_ivar = True
html_theme_options = {"page_width": "70em"}
