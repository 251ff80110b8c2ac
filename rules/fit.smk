FIT = SESSION.rule("fit", "{study}/fit")


rule fit:
    input:
        FIT.inputs,
    output:
        FIT.outputs(),
    log:
        FIT.log,
    params:
        **FIT.params,
    resources:
        mem_mb=1000,
        runtime=60,
    conda:
        "environment.yaml"
    shell:
        RUN


PROFILE = SESSION.rule("profile", "{study}/profile")


rule profile:
    input:
        PROFILE.inputs,
    output:
        PROFILE.outputs(),
    log:
        PROFILE.log,
    params:
        **PROFILE.params,
    resources:
        mem_mb=1000,
        runtime=60,
    conda:
        "environment.yaml"
    shell:
        RUN


POSTERIOR = SESSION.rule("posterior", "{study}/posterior")


rule posterior:
    input:
        POSTERIOR.inputs,
    output:
        POSTERIOR.outputs(),
    log:
        POSTERIOR.log,
    params:
        **POSTERIOR.params,
    resources:
        mem_mb=2000,
        runtime=240,
    conda:
        "environment.yaml"
    shell:
        RUN


GROWING_WINDOW = SESSION.rule("growing_window", "{study}/growing_window")


rule growing_window:
    input:
        GROWING_WINDOW.inputs,
    output:
        GROWING_WINDOW.outputs(),
    log:
        GROWING_WINDOW.log,
    params:
        **GROWING_WINDOW.params,
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        "environment.yaml"
    shell:
        RUN
