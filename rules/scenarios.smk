SCENARIOS = SESSION.rule("scenarios", "{study}/scenarios")


rule scenarios:
    input:
        SCENARIOS.inputs,
    output:
        SCENARIOS.outputs(),
    log:
        SCENARIOS.log,
    params:
        **SCENARIOS.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN


EQUILIBRIA = SESSION.rule("equilibria", "{study}/equilibria")


rule equilibria:
    input:
        EQUILIBRIA.inputs,
    output:
        EQUILIBRIA.outputs(),
    log:
        EQUILIBRIA.log,
    params:
        **EQUILIBRIA.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN


DESCRIBE = SESSION.rule("describe", "{study}/describe")


rule describe:
    input:
        DESCRIBE.inputs,
    output:
        DESCRIBE.outputs(),
    log:
        DESCRIBE.log,
    params:
        **DESCRIBE.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN
