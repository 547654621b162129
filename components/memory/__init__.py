"""The cache and the DRAM."""
