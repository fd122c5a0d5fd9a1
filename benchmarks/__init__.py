"""Speed, each as a ratio within one run. docs/performance.md has the methods and the results."""
