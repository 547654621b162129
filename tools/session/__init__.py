"""Products on the chip, with their scaling, checks, log and report."""
