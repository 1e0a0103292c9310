"""Builds the site: `sphinx-build -W docs build/site`."""

import sys
from pathlib import Path

import hexprec

sys.path.insert(0, str(Path(__file__).parent))

project = "hexprec"
release = hexprec.__version__
copyright = "The hexprec developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_copybutton", "generated", "mathml"]
contents = {
    "start": "install tutorial",
    "how-to": """amplitudes integrands check-an-expansion export check-a-program rescue-system numerators
        reference-values events test-a-library audit-a-log hunt test-suite study-precision""",
    "reference": "conventions general syntax files libraries linking verdicts commands api fields limits glossary",
    "background": """proven reduction scalar-integrals direct-method landau exported-code studies validation findings
        speed""",
    "contributing": "code-map extending",
}

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the two dashes of an option into one
default_role = "code"  # docstrings mark code as Markdown does
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"
copybutton_prompt_text = r"\$ |>>> |\.\.\. "
copybutton_prompt_is_regexp = True
copybutton_line_continuation_character = "\\"

html_theme = "furo"
html_title = f"hexprec {release}"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
