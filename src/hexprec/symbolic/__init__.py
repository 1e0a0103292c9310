"""Formulas as users get them: objects to print, convert, substitute into and evaluate."""
