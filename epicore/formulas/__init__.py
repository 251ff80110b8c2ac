"""The formula language: parsing, rewriting and evaluation."""
