"""The jobs that users come for: precision scans, reference sets, comparisons, and the check against the paper."""
