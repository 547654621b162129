"""The command line, reports and the work behind the Python API."""
