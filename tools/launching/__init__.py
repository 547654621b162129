"""What the command line and Python both do around a simulation."""
