"""Builds the manual: sphinx-build -W docs build/manual"""

import femsap

project = "femsap"
release = femsap.__version__
author = "The femsap authors"
copyright = author

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # The site needs no network.
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings say in words what each argument takes.
default_role = "py:obj"  # In a docstring, `text` is code, and a link if it is a public name.
napoleon_numpy_docstring = False
napoleon_attr_annotations = False  # They would name private modules.

html_theme = "furo"
html_title = "femsap"
