"""Back ends: a Solution, or an analysis of one, as code, a picture or text."""
