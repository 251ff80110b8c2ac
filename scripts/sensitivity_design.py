from epicore.stages.sensitivity import design
from epicore.workflow.runner import run_job

run_job(design)
