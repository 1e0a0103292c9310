"""Numbers with errors, and the loop on the precision that secures their digits."""
