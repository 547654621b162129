"""The paper's hardware, whose DPEs compare indices and can wait for each other."""
