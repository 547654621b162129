"""One module a command. Each imports its heavy parts late, so that --help answers at once."""
