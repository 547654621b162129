"""Jobs, and cutting them into passes and cache lines. Plain data: nothing here takes time."""
