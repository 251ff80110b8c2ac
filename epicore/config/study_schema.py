"""config/studies/NAME.yaml, and config/config.yaml"""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epicore import limits
from epicore.config import analysis_schema as blocks
from epicore.config.dataset_schema import SeriesSpec, Where
from epicore.config.fields import Block, Day, Formula, Name, Number, Positive, Slug, Text, Whole, shorthand_for


class ParameterSpec(Block):
    value: Formula | None = None
    """A number, a date or a formula. The default is the prior's median."""
    prior: Formula | None = None
    data: Formula | None = None
    """A formula over the dataset's series. `value` then stands in when the data cannot be had."""

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.value is None and self.prior is None and self.data is None:
            raise ValueError("the value is missing: give `value`, `prior` or `data`")
        return self


Parameter = Annotated[
    ParameterSpec, BeforeValidator(shorthand_for("value"), json_schema_input_type=ParameterSpec | str | float)
]


class ChangeSpec(Block):
    at: Formula
    set: Annotated[dict[str, Formula], Field(min_length=1)]
    """New values. On the right, a name means its value just before the change."""
    title: Text | None = None


class DriftSpec(Block):
    every: Annotated[Whole, Field(ge=1)] = 14
    """Days between steps."""
    sd: Positive = 0.2
    """The typical size of a step in the parameter's logarithm. Larger steps are penalized."""
    shape: Literal["smooth", "steps"] = "smooth"
    persistence: Annotated[Number, Field(ge=0, le=1)] = 1
    """The share of its distance from the declared value that the parameter keeps at each step."""


class PeriodSpec(Block):
    title: Text
    since: Day
    until: Day


class BedsSpec(Block):
    demand: str
    """The output that counts people who need a bed."""
    capacity: str
    """The output that counts usable beds."""
    since: Formula = "start"


class FigureSpec(Block):
    title: Text | None = None
    show: list[str] = []
    """Outputs or compartments."""
    series: list[str] = []
    """Series of the dataset, drawn as points."""
    scenarios: list[Text] | None = None
    """The default is all of them."""
    since: Day | None = None
    until: Day | None = None
    log: bool = False


class StudySpec(Block):
    """A model with values, and the analyses to run on it."""

    title: Text | None = None
    about: Text | None = None
    """Assumptions and sources, shown on the study's page."""
    extends: Text | None = None
    """A study to start from."""
    model: Text
    dataset: Text | None = None
    where: Where = {}
    """Narrows the dataset's rows for this study."""
    series: dict[Name, SeriesSpec] = {}
    """Changes the dataset's series for this study."""
    start: Day
    end: Day
    parameters: dict[Name, Parameter] = {}
    initial: dict[str, Formula] = {}
    """People in each compartment at `start`. The rest start at 0."""
    changes: list[ChangeSpec] = []
    drift: dict[str, DriftSpec] = {}
    """Parameters that the fit may move over time."""
    outputs: dict[Name, Formula] = {}
    """A number a day."""
    outcomes: dict[Name, Formula] = {}
    """A number a run."""
    curve: Formula | None = None
    """The epidemic curve whose growth and peak the page leads with."""
    beds: BedsSpec | None = None

    fit: blocks.FitSpec | None = None
    bootstrap: blocks.BootstrapSpec | None = None
    second_bootstrap: blocks.BootstrapSpec | None = None
    """Another bootstrap beside the first, with other noise. Intervals and robust plans then use this one."""
    profile: blocks.ProfileSpec | None = None
    posterior: blocks.PosteriorSpec | None = None
    sensitivity: blocks.SensitivitySpec | None = None
    scenarios: dict[str, dict[str, blocks.Override]] = {}
    """Named overrides. On the right, a name means its baseline value."""
    grids: dict[Slug, blocks.GridSpec] = {}
    compare: blocks.CompareSpec | None = None
    """Ranks the scenarios by their error against data."""
    optimize: blocks.OptimizeSpec | None = None
    robust: blocks.RobustSpec | None = None
    equilibria: blocks.EquilibriaSpec | None = None
    describe: blocks.DescribeSpec | None = None
    growing_window: blocks.GrowingWindowSpec | None = None
    forecast: blocks.ForecastSpec | None = None
    backtest: blocks.BacktestSpec | None = None

    labels: dict[str, Text] = {}
    """Readable names for the report, with any unit in brackets."""
    highlight: list[str] | None = None
    """The outcomes that the page leads with."""
    periods: list[PeriodSpec] = []
    """Spans of time to mark in figures."""
    figures: dict[Slug, FigureSpec] = {}
    regions: dict[Slug, dict[str, Any]] = {}
    """Each is one more study, made of this one and the keys given for it."""

    @property
    def draws_from(self) -> str | None:
        """The analysis whose parameter sets stand for uncertainty elsewhere."""
        named = (block for block in ("second_bootstrap", "posterior", "bootstrap") if getattr(self, block))
        return next(named, None)


ShardSize = Annotated[Whole, Field(ge=1, le=limits.REPLICATES)]


class ShardSpec(Block):
    bootstrap: ShardSize = 5000
    """Replicates in one job."""
    sensitivity: ShardSize = 500_000
    """Samples in one job."""
    backtest: ShardSize = 20
    """Origins in one job."""


class ProjectSpec(Block):
    """Settings for the whole project."""

    title: Text | None = None
    version: Literal[1] = 1
    seed: Annotated[Whole, Field(ge=0)] = 0
    shards: ShardSpec = ShardSpec()
