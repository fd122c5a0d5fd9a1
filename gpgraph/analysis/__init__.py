"""What a solved policy means: ranges, warnings, replays, comparisons and sweeps, as data."""
