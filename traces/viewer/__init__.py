"""The console viewer that replays a trace."""
