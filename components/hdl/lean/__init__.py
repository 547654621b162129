"""The hardware for the aligned feed alone, whose memories answer a cycle late."""
