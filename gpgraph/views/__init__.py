"""For people: terminal text, JSON, the diagram, charts and the report."""
