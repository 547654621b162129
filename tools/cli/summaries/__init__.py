"""What the commands print that is not the report of a run."""
