"""Estimates parameters from data, and says how far the estimates can be trusted."""
