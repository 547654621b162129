"""Counters, checks and costs. They only listen, so they serve a user's parts too."""
