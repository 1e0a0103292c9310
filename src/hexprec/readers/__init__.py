"""What people bring: JSON, tables, pasted text and Les Houches events.

In a typed file, lines become statements (`typed`), rows become points (`grouping`), and points get their `settings`.
"""
