"""The optional blocks of a study, one for each analysis."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epicore import limits
from epicore.config.fields import (
    Block,
    Day,
    Distinct,
    Formula,
    Name,
    OneOrMore,
    Positive,
    Share,
    Text,
    Whole,
    shorthand_for,
)

Noise = Literal["normal", "poisson", "negative_binomial"]
Bounds = Annotated[list[Formula], Field(min_length=2, max_length=2)]
DrawCount = Annotated[Whole, Field(ge=20, le=limits.DRAWS)]


class Windowed(Block):
    since: Formula | None = None
    """The first date of the data to use."""
    until: Formula | None = None
    """The last date of the data to use."""


class MatchSpec(Block):
    output: Formula
    """An output, a compartment, or a formula of them."""
    series: Formula
    """A series of the dataset, or a formula of them such as `total(cases)`."""
    noise: Noise = "normal"
    weight: Positive = 1
    size: Positive | None = None
    """The negative binomial's size. It is estimated unless given."""
    weekday_effect: bool = False
    """Estimate how much is reported on each day of the week."""

    @model_validator(mode="after")
    def _size_has_a_use(self) -> Self:
        if self.size is not None and self.noise != "negative_binomial":
            raise ValueError("`size` belongs to `noise: negative_binomial`")
        return self


class FitSpec(Windowed):
    estimate: Distinct[str]
    match: OneOrMore[MatchSpec]
    starts: Annotated[Whole, Field(ge=1, le=limits.DRAWS)] = 64
    """How many points the search starts from."""


class BootstrapSpec(Block):
    replicates: Annotated[Whole, Field(ge=2, le=limits.REPLICATES)] = 10_000
    noise: Noise | Literal["residual_blocks"] | None = None
    """How the synthetic data are drawn. The default follows the fit."""
    block_length: Annotated[Whole, Field(ge=1)] | None = None
    """Observations in a block, for `residual_blocks`."""


class ProfileSpec(Block):
    parameters: Distinct[str] | None = None
    """The default is all of `fit.estimate`."""


class PosteriorSpec(Block):
    walkers: Annotated[Whole, Field(ge=8, le=1000)] | None = None
    max_steps: Annotated[Whole, Field(ge=100, le=200_000)] = 8000
    """Sampling stops earlier once it has converged."""


def _names_as_mapping(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    is_names = isinstance(names, list) and all(isinstance(name, str) for name in names)
    return dict.fromkeys(names) if is_names else value


Ranges = dict[str, Formula | None]


class SensitivitySpec(Block):
    vary: Annotated[
        Ranges, Field(min_length=1), BeforeValidator(_names_as_mapping, json_schema_input_type=Ranges | list[str])
    ]
    """Parameters, sampled from their priors; or a distribution for each."""
    of: Distinct[str] | None = None
    """Outcomes. The default is all of them."""
    methods: Distinct[Literal["prcc", "sobol"]] = ["prcc"]
    samples: Annotated[Whole, Field(ge=20, le=limits.SAMPLES)] = 10_000
    spread: Share | None = None
    """Sample within this share of each baseline value, in place of the prior."""


class OverrideSpec(Block):
    value: Formula | None = None
    solve: Formula | None = None
    """An outcome, or a formula of them, that this parameter is to bring to `equals`."""
    equals: Formula | None = None
    between: Bounds | None = None
    """Where to look for the value."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        solving = [part is not None for part in (self.solve, self.equals, self.between)]
        if any(solving) if self.value is not None else not all(solving):
            raise ValueError("give a value, or all of `solve`, `equals` and `between`")
        return self


Override = Annotated[
    OverrideSpec, BeforeValidator(shorthand_for("value"), json_schema_input_type=OverrideSpec | str | float)
]


class AxisSpec(Block):
    values: Annotated[OneOrMore[Formula], Field(max_length=limits.GRID_STEPS)] | None = None
    between: Bounds | None = None
    steps: Annotated[Whole, Field(ge=2, le=limits.GRID_STEPS)] = 21

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.values is None) == (self.between is None):
            raise ValueError("give a list of values, or `between` and `steps`")
        return self


Axis = Annotated[
    AxisSpec, BeforeValidator(shorthand_for("values"), json_schema_input_type=AxisSpec | list[str | float])
]


class GridSpec(Block):
    title: Text | None = None
    over: Annotated[dict[str, Axis], Field(min_length=1, max_length=2)]
    """One or two parameters, and the values of each."""
    of: Distinct[str] | None = None
    """Outcomes. The default is all of them."""


class CompareSpec(Windowed):
    match: OneOrMore[MatchSpec]
    by: Literal["mae", "rmse"] = "mae"
    among: Distinct[Text] | None = None
    """Scenarios. The default is all of them, and the baseline."""


class OptimizeSpec(Block):
    choose: Annotated[dict[str, Bounds], Field(min_length=1)]
    """The lowest and highest value of each parameter. Dates are chosen in whole days."""
    minimize: list[Formula] = []
    maximize: list[Formula] = []
    subject_to: list[Formula] = []
    """Inequalities that a plan must satisfy."""
    whole: list[str] = []
    """More parameters to choose in whole numbers."""
    population: Annotated[Whole, Field(ge=8, le=2000)] = 100
    generations: Annotated[Whole, Field(ge=1, le=10_000)] = 60

    @model_validator(mode="after")
    def _has_an_objective(self) -> Self:
        if not self.minimize + self.maximize:
            raise ValueError("name something to `minimize` or to `maximize`")
        return self


class RobustSpec(Block):
    probability: Share = 0.95
    """The share of the draws in which the constraints must hold."""
    draws: DrawCount = 500


class EquilibriaSpec(Block):
    at: Formula = "start"
    """The date whose parameter values are analysed."""


class DescribeSpec(Windowed):
    outputs: list[Formula] = []
    """Modelled curves."""
    series: list[Formula] = []
    """Observed curves, which also get summary statistics and correlations."""
    smooth: Annotated[Whole, Field(ge=1, le=91)] = 7
    """Days in the moving average that observed curves are read through."""


class RegressionSpec(Block):
    y: Formula
    x: Formula


class GrowingWindowSpec(Windowed):
    regress: dict[Name, RegressionSpec] = {}
    """Slopes through the origin. One that is named after a parameter sets it."""
    estimate: list[str] = []
    """Parameters then fitted by least squares around the model."""
    match: list[MatchSpec] = []
    shortest: Annotated[Whole, Field(ge=2)] = 7
    """Days in the first window."""
    level: Share = 0.9

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if bool(self.estimate) != bool(self.match) or not (self.regress or self.estimate):
            raise ValueError("give `regress`, or `estimate` with `match`, or both")
        if any(match.noise != "normal" or match.weekday_effect for match in self.match):
            raise ValueError("this estimator is least squares: `noise` and `weekday_effect` do not apply")
        return self


class ForecastSpec(Block):
    origin: Day | None = None
    """The default is the last date that the fit uses."""
    weeks: Annotated[Whole, Field(ge=1, le=26)] = 4
    draws: DrawCount = 500
    location: Text | None = None
    """For the hubverse table. The default is the study's name."""


class BacktestSpec(Block):
    since: Day
    """The first origin."""
    until: Day
    every: Annotated[Whole, Field(ge=1)] = 7
    """Days between origins."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.until < self.since:
            raise ValueError("`until` is before `since`")
        return self
