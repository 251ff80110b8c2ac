CLAIMS = SESSION.rule("claims", "{study}/claims")


rule claims:
    input:
        CLAIMS.inputs,
    output:
        CLAIMS.outputs(),
    log:
        CLAIMS.log,
    params:
        **CLAIMS.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN


SCOREBOARD = SESSION.rule("scoreboard", "_claims")


rule scoreboard:
    input:
        SCOREBOARD.inputs,
    output:
        SCOREBOARD.record,
        "results/claims.csv",
    log:
        SCOREBOARD.log,
    params:
        **SCOREBOARD.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN


PAGE = SESSION.rule("page", "{study}/figures")


rule page:
    input:
        PAGE.inputs,
    output:
        PAGE.record,
        "results/{study}/report.html",
    log:
        PAGE.log,
    params:
        **PAGE.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN


REPORT = SESSION.rule("report", "_report")


rule report:
    input:
        REPORT.inputs,
    output:
        REPORT.record,
        "results/report.html",
    log:
        REPORT.log,
    params:
        **REPORT.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN
