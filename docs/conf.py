"""Sphinx settings."""

import dea_models

project, release = "dea-models", dea_models.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
html_theme, html_show_copyright = "furo", False
default_role = "py:obj"
autodoc_member_order, autodoc_typehints = "bysource", "none"
# Several attributes share one entry, which only the style of parameters reads rightly.
napoleon_custom_sections = [("Attributes", "params_style")]
