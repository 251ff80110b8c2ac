from epicore.stages.data import ingest
from epicore.workflow.runner import run_job

run_job(ingest)
