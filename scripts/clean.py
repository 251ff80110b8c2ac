from epicore.stages.data import clean
from epicore.workflow.runner import run_job

run_job(clean)
