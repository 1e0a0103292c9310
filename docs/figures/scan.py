"""Draws the figure of two scans: `python docs/figures/scan.py docs/figures/scan.png`."""

import sys

from hexprec import scan
from hexprec.studies.scan import save_scans

if __name__ == "__main__":
    expansions = ["expansion:order=2", "expansion:113:order=2"]
    save_scans([scan(approach="pentagon"), scan(approach="box", libraries=expansions)], sys.argv[1])
