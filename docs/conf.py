"""Builds the manual: sphinx-build -W docs build/manual"""

import logging

import femsap

logging.getLogger("skfem").setLevel(logging.WARNING)  # The theme's colors come with a package that turns logging on.

project = "femsap"
release = femsap.__version__
author = "The femsap contributors"
copyright = author

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # The site needs no network.
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["examples"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings say in words what each argument takes.
default_role = "py:obj"  # In a docstring, `text` is code, and a link if it is a public name.
napoleon_numpy_docstring = False
napoleon_attr_annotations = False  # They would name private modules.

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "remove_config_comments": True,
    "write_computation_times": False,
}

html_theme = "furo"
html_title = "femsap"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
