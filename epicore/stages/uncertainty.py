"""Bootstrap shards and their gathering, and the posterior. Each ends in the same tables of draws."""

from typing import Any

import numpy as np
import pandas as pd

from epicore.analysis.intervals import Interval, band, interval
from epicore.config.analysis_schema import BootstrapSpec
from epicore.engine.problem import Problem
from epicore.engine.status import describe_failures
from epicore.errors import EpicoreError, listing
from epicore.inference import posterior as mcmc
from epicore.inference.bootstrap import Bootstrap
from epicore.inference.levenberg import Ending
from epicore.results import Output
from epicore.stages.context import Context

_DRAWS_IN_BANDS, _NUMBERS_IN_BANDS = 4000, 20_000_000
_DRAWS_IN_TABLE = 10_000


def _bootstrap(context: Context) -> Bootstrap:
    block = context.settings["block"]
    spec = BootstrapSpec.model_validate(context.settings["study"][block])
    return Bootstrap(context.optima[0], spec, context.seed, block)


def bootstrap_shard(context: Context, out: Output) -> None:
    first, stop = context.settings["rows"]
    points, endings = _bootstrap(context).replicates(first, stop)
    np.savez(out.folder / "refits.npz", points=points, endings=endings)


def bootstrap(context: Context, out: Output) -> None:
    method = _bootstrap(context)
    points, endings = [], []
    for shard in context.require_all("shard"):
        with np.load(shard.folder / "refits.npz") as refits:
            points.append(refits["points"])
            endings.append(refits["endings"])
    ending = np.concatenate(endings)
    converged = ending == Ending.CONVERGED
    out.record |= {
        "replicates": len(ending),
        "endings": {one.label: int((ending == one).sum()) for one in Ending},
        "noise": method.spec.noise or ", ".join(dict.fromkeys(one.family for one in method.optimum.scatters)),
    }
    if converged.sum() < 2:
        raise EpicoreError(f"only {converged.sum()} of {len(ending):,} bootstrap refits converged")
    if not converged.all():
        text = (
            f"{(~converged).sum():,} of {len(ending):,} bootstrap refits did not converge. The intervals use the rest."
        )
        out.warn("failed_runs", text, "If that is more than a few in a hundred, the intervals are too narrow.")
    out.findings += method.findings()
    _summarize(context, out, np.concatenate(points)[converged], {})


def posterior(context: Context, out: Output) -> None:
    assert context.study.posterior is not None
    result = mcmc.sample(context.optima, context.study.posterior, context.seed)
    out.record |= {"converged": result.converged, "steps": result.steps}
    if not result.converged:
        names = [key.replace("size#", "size of match ") for key in context.optima[0].objective.space.names]
        is_poor = (result.r_hat > mcmc.LARGEST_R_HAT) | (result.effective_size < mcmc.SMALLEST_SAMPLE)
        out.warn(
            "not_converged",
            f"THE POSTERIOR HAS NOT CONVERGED after {result.steps:,} steps, for {listing(np.array(names)[is_poor])}: "
            f"R-hat is up to {result.r_hat.max():.3f} (at most {mcmc.LARGEST_R_HAT} is needed), and the effective "
            f"sample size as low as {result.effective_size.min():.0f} ({mcmc.SMALLEST_SAMPLE} is needed).",
            "Do not rely on its intervals. Raise `posterior.max_steps`, or narrow the priors.",
        )
    _summarize(context, out, result.points, {"r_hat": result.r_hat, "effective_size": result.effective_size})


def interval_row(context: Context, formula: str, summary: Interval) -> dict[str, Any]:
    """A date's mean and limits are ISO, and its sd is in days."""
    shown = {key: context.shown(formula, getattr(summary, key)) for key in ("mean", "lower", "upper")}
    return {"mean": shown["mean"], "sd": summary.sd, "lower": shown["lower"], "upper": shown["upper"]}


def _summarize(context: Context, out: Output, points: np.ndarray, columns: dict[str, np.ndarray]) -> None:
    system = context.system
    draws = context.optima[0].objective.parameters(points)
    np.save(out.folder / "draws.npy", np.column_stack(list(draws.values())))
    out.record |= {"parameters": list(draws), "draws": len(points)}
    out.record["dates"] = [key for key in draws if system.is_date(key)]
    out.table("draws", {key: values[:_DRAWS_IN_TABLE] for key, values in draws.items()})
    out.table(
        "summary",
        (
            {"parameter": key, **interval_row(context, key, interval(values))}
            | {name: column[index] for name, column in columns.items()}
            for index, (key, values) in enumerate(draws.items())
        ),
    )

    runs = Problem(system, outcomes=system.outcomes).run({**context.baseline, **draws})
    solved = runs.status == 0
    if not solved.all():
        out.warn("failed_runs", f"Some draws could not be run to the study's end: {describe_failures(runs.status)}.")
    summaries = {key: interval(values[solved]) for key, values in runs.outcomes.items()}
    out.table(
        "outcomes",
        (
            {"outcome": key, **interval_row(context, key, summary), "share_defined": summary.share_defined}
            for key, summary in summaries.items()
        ),
    )
    if solved.any():
        out.table("trajectories", _bands(context, {key: values[solved] for key, values in draws.items()}))


def _bands(context: Context, draws: dict[str, np.ndarray]) -> pd.DataFrame:
    system = context.system
    curves = {key: system.daily(key) for key in (*system.compartments, *system.outputs)}
    most = np.clip(_NUMBERS_IN_BANDS // (len(curves) * (system.calendar.days + 1)), 100, _DRAWS_IN_BANDS)
    runs = Problem(system, curves).run({**context.baseline, **{key: values[:most] for key, values in draws.items()}})
    return pd.concat(
        pd.DataFrame(
            {"output": key, "date": context.dates()}
            | dict(zip(("lower", "median", "upper"), band(values), strict=True))
        )
        for key, values in runs.outputs.items()
    )
