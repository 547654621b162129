"""The accelerator: controller, grid, accumulator bank, cache and DRAM."""
