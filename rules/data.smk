INGEST = SESSION.rule("ingest", "_sources/{source}")


rule ingest:
    input:
        INGEST.inputs,
    output:
        INGEST.outputs(),
    log:
        INGEST.log,
    params:
        **INGEST.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN


CLEAN = SESSION.rule("clean", "{study}/data")


rule clean:
    input:
        CLEAN.inputs,
    output:
        CLEAN.outputs(),
    log:
        CLEAN.log,
    params:
        **CLEAN.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN
