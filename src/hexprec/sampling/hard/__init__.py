"""Points of the kinds that break libraries, built from named choices so that they can be swept and shrunk."""
