"""One module for each stage of the workflow: read earlier results, compute, and write tables."""
