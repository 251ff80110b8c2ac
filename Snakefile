from epicore.workflow.session import open_session

SESSION = open_session(workflow, config)


rule all:
    input:
        SESSION.plan.report.record,
        "results/report.html",
        "results/claims.csv",
    default_target: True


include: "rules/common.smk"
include: "rules/data.smk"
include: "rules/fit.smk"
include: "rules/bootstrap.smk"
include: "rules/sensitivity.smk"
include: "rules/scenarios.smk"
include: "rules/optimize.smk"
include: "rules/forecast.smk"
include: "rules/report.smk"


onsuccess:
    SESSION.say_done()


onerror:
    SESSION.say_failed()
