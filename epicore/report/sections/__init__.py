"""The evidence on a study's page: one module for each topic."""
