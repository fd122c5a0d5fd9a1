"""Help with writing specs: their layout, and a language server. Nothing here imports the user's code."""
