OPTIMIZE = SESSION.rule("optimize", "{study}/optimize")


rule optimize:
    input:
        OPTIMIZE.inputs,
    output:
        OPTIMIZE.outputs(),
    log:
        OPTIMIZE.log,
    params:
        **OPTIMIZE.params,
    resources:
        mem_mb=1000,
        runtime=60,
    conda:
        "environment.yaml"
    shell:
        RUN


ROBUST = SESSION.rule("robust", "{study}/robust")


rule robust:
    input:
        ROBUST.inputs,
    output:
        ROBUST.outputs(),
    log:
        ROBUST.log,
    params:
        **ROBUST.params,
    resources:
        mem_mb=1000,
        runtime=120,
    conda:
        "environment.yaml"
    shell:
        RUN
