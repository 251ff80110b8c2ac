from epicore.stages.claims import claims
from epicore.workflow.runner import run_job

run_job(claims)
