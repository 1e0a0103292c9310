"""The version of the package and of its file format."""

__version__ = "0.3.0"
FORMAT_VERSION = 4
