"""Records in files: reading them as people have them, and writing results."""
