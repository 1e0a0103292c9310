"""The version of the package and of its file format."""

__version__ = "0.4.0"
FORMAT_VERSION = 4
