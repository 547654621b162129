"""Speed and memory targets, measured on the machine at hand."""
