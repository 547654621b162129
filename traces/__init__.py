"""Writing and reading VCD traces."""
