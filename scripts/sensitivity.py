from epicore.stages.sensitivity import indices
from epicore.workflow.runner import run_job

run_job(indices)
