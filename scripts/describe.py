from epicore.stages.describe import describe
from epicore.workflow.runner import run_job

run_job(describe)
