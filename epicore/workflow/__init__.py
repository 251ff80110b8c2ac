"""Plans the jobs that Snakemake runs, and runs each so that its results are whole or absent."""
