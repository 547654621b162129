"""The version. It stands here so that reports can name it without importing the public interface."""

__version__ = "0.2.0"
