FORECAST = SESSION.rule("forecast", "{study}/forecast")


rule forecast:
    input:
        FORECAST.inputs,
    output:
        FORECAST.outputs(),
    log:
        FORECAST.log,
    params:
        **FORECAST.params,
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        "environment.yaml"
    shell:
        RUN


BACKTEST_SHARD = SESSION.rule("backtest_shard", "{study}/_shards/backtest/{rows}")


rule backtest_shard:
    input:
        BACKTEST_SHARD.inputs,
    output:
        BACKTEST_SHARD.outputs(),
    log:
        BACKTEST_SHARD.log,
    params:
        **BACKTEST_SHARD.params,
    resources:
        mem_mb=1000,
        runtime=120,
    conda:
        "environment.yaml"
    shell:
        RUN


BACKTEST = SESSION.rule("backtest", "{study}/backtest")


rule backtest:
    input:
        BACKTEST.inputs,
    output:
        BACKTEST.outputs(),
    log:
        BACKTEST.log,
    params:
        **BACKTEST.params,
    localrule: True
    conda:
        "environment.yaml"
    shell:
        RUN
