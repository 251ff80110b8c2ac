SENSITIVITY_DESIGN = SESSION.rule("sensitivity_design", "{study}/_shards/design")


rule sensitivity_design:
    input:
        SENSITIVITY_DESIGN.inputs,
    output:
        SENSITIVITY_DESIGN.outputs(),
    log:
        SENSITIVITY_DESIGN.log,
    params:
        **SENSITIVITY_DESIGN.params,
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        "environment.yaml"
    shell:
        RUN


SENSITIVITY_SHARD = SESSION.rule("sensitivity_shard", "{study}/_shards/sensitivity/{rows}")


rule sensitivity_shard:
    input:
        SENSITIVITY_SHARD.inputs,
    output:
        SENSITIVITY_SHARD.outputs(),
    log:
        SENSITIVITY_SHARD.log,
    params:
        **SENSITIVITY_SHARD.params,
    resources:
        mem_mb=1000,
        runtime=120,
    conda:
        "environment.yaml"
    shell:
        RUN


SENSITIVITY = SESSION.rule("sensitivity", "{study}/sensitivity")


rule sensitivity:
    input:
        SENSITIVITY.inputs,
    output:
        SENSITIVITY.outputs("prcc", "sobol"),
    log:
        SENSITIVITY.log,
    params:
        **SENSITIVITY.params,
    wildcard_constraints:
        study=SESSION.studies_with("prcc", "sobol"),
    resources:
        mem_mb=2000,
        runtime=30,
    conda:
        "environment.yaml"
    shell:
        RUN


use rule sensitivity as sensitivity_prcc with:
    output:
        SENSITIVITY.outputs("prcc"),
    wildcard_constraints:
        study=SESSION.studies_with("prcc"),


use rule sensitivity as sensitivity_sobol with:
    output:
        SENSITIVITY.outputs("sobol"),
    wildcard_constraints:
        study=SESSION.studies_with("sobol"),
