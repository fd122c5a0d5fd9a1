"""What every phase shares: errors, limits, numbers as text, and files in and out."""
