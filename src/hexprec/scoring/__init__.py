"""The one judge: it holds anybody's values against the proven ones."""
