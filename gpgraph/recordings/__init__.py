"""`collect` and `run`: the only code that imports the user's.

Each recording becomes one part file, which appears only when it is complete. The output is the parts
joined in order, so an interruption or a repeated task can neither lose a row nor double one.
"""
