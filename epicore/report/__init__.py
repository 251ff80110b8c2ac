"""Turns what is under `results/` into pages and figures. It computes no result of its own."""
