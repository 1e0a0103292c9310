"""Writes formulas as MathML, which browsers show with no script and no network."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml


def converted(node, as_block):
    """With TeX's spacing of bars, slashes and functions, and its primes."""
    text = re.sub(r"<mo([^>]*>[|/]</mo>)", r'<mo lspace="0" rspace="0"\1', tex2mathml(node.astext(), as_block))
    text = text.replace("<mo>&ApplyFunction;", '<mo rspace="0.17em">&ApplyFunction;')
    return text.replace(">'<", ">&prime;<")


def inline(translator, node):
    translator.body.append(converted(node, as_block=False))
    raise nodes.SkipNode


def block(translator, node):
    translator.body.append(f'<div class="math">{converted(node, as_block=True)}</div>')
    raise nodes.SkipNode


def keep_punctuation(app, page, template, context, tree):
    """A browser would break the line between a formula and its comma."""
    if "body" in context:
        formula = r"(?s)<math(?:(?!</math>).)*</math>[.,:;]"
        context["body"] = re.sub(formula, r'<span style="white-space: nowrap">\g<0></span>', context["body"])


def setup(app):
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
    app.connect("html-page-context", keep_punctuation)
