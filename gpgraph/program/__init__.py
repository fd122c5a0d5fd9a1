"""All that a runtime does, as plain data, and the one reference interpreter of it."""
