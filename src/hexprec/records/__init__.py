"""The record, and the files of results that hexprec writes and reads strictly."""
