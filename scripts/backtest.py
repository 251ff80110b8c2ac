from epicore.stages.forecast import backtest
from epicore.workflow.runner import run_job

run_job(backtest)
