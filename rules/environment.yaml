# Jobs run the Python that started Snakemake, whose packages requirements.txt pins. Snakemake's lint asks
# each rule to name an environment, and this is all that a job needs beyond those packages.
channels: [conda-forge]
dependencies: [python>=3.11, pip]
