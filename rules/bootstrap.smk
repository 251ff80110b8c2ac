BOOTSTRAP_SHARD = SESSION.rule("bootstrap_shard", "{study}/_shards/{block}/{rows}")


rule bootstrap_shard:
    input:
        BOOTSTRAP_SHARD.inputs,
    output:
        BOOTSTRAP_SHARD.outputs(),
    log:
        BOOTSTRAP_SHARD.log,
    params:
        **BOOTSTRAP_SHARD.params,
    wildcard_constraints:
        block="bootstrap|second_bootstrap",
    resources:
        mem_mb=1000,
        runtime=120,
    conda:
        "environment.yaml"
    shell:
        RUN


BOOTSTRAP = SESSION.rule("bootstrap", "{study}/{block}")


rule bootstrap:
    input:
        BOOTSTRAP.inputs,
    output:
        BOOTSTRAP.outputs(),
    log:
        BOOTSTRAP.log,
    params:
        **BOOTSTRAP.params,
    wildcard_constraints:
        block="bootstrap|second_bootstrap",
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        "environment.yaml"
    shell:
        RUN
