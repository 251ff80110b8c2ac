from epicore.stages.forecast import forecast
from epicore.workflow.runner import run_job

run_job(forecast)
