"""The machine that runs the simulator: memory, files, terminal, processes and Dask."""
