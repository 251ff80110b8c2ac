"""Compiles a system to a batched solver, and turns parameters into outputs and outcomes."""
