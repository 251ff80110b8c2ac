from epicore.stages.forecast import backtest_shard
from epicore.workflow.runner import run_job

run_job(backtest_shard)
