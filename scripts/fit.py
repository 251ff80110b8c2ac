from epicore.stages.fit import fit
from epicore.workflow.runner import run_job

run_job(fit)
