from epicore.stages.uncertainty import posterior
from epicore.workflow.runner import run_job

run_job(posterior)
