"""How a result table is declared, and the columns that many tables share."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Column:
    """One column. A name in capitals stands for columns that the experiment names."""

    name: str
    unit: str
    """Empty for text, flags, labels and pure numbers."""
    meaning: str
    only: str = ""
    """When the table has this column, if not always."""


@dataclass(frozen=True)
class Table:
    name: str
    _: KW_ONLY
    kinds: Sequence[str]
    """The kinds of experiment that can give it."""
    about: str
    """What a row is, and when a result has the table."""
    columns: Sequence[Column]
    """In order, after those of `LEADING`."""
    by_treatment: bool = True
    """Whether it begins with the columns of `LEADING`."""
    format: str = "csv"
    """That of its file: "csv", or "parquet" for a table that can be very large."""

    def names(self, variables: Sequence[str] = ()) -> list[str]:
        """The columns that it always has, with these in place of `EACH_VARIABLE`."""
        return [
            name
            for column in self.columns
            if not column.only
            for name in (variables if column is EACH_VARIABLE else [column.name])
        ]


OF_VARIABLE, OF_TRAIT, OF_KEY = "the variable's", "the trait's", "the key's"
"""Units that depend on the row or on the experiment."""

# fmt: off
LEADING = (
    Column("treatment", "", "The number of the treatment, counted from 0."),
    Column("scenario", "", "The name of its scenario.", only="with scenarios"),
    Column("KEYS", OF_KEY, "One column for each swept or sampled key, with the treatment's value."),
)

VARIABLES = (
    Column("population", "plants", "N, the number of living plants."),
    Column("turbidity", "", "T, the turbidity of the water."),
    Column("TRAIT_mean", OF_TRAIT, "The mean of a trait over the plants of one lake, such as "
           "`shade_mean`. It is empty when the lake has no plants."),
    Column("TRAIT_sd", OF_TRAIT, "The standard deviation of the trait among those plants. The sum "
           "of squares is divided by N."),
    Column("STATES", "as the model declares", "Each state of the plankton model, and then each of "
           "its outputs.", only="with plankton"),
    Column("SUMS", "", "Each of the plant model's sums.", only="if the plant model has sums"),
    Column("population_GROUP", "plants", "The plants of one species, such as `population_chara`, "
           "or of one zone of the bed, from `population_zone0` for the shallowest. Each is "
           "followed by that group's `TRAIT_mean_GROUP` and `TRAIT_sd_GROUP`.",
           only="with species or a bed"),
    Column("REPORTERS", "", "Each of the `reporters` of a subclass of `LakeModel`.",
           only="with such a subclass"),
)
"""What is recorded of a lake. Some tables have a column for each, and others name one in a row."""

EACH_VARIABLE = Column("VARIABLES", OF_VARIABLE, "One column for each variable. If the treatments "
                       "differ in their variables, those that the first lacks may come last.")
VARIABLE = Column("variable", "", "The name of the variable.")
REPLICATE = Column("replicate", "", "The number of the lake within its treatment, counted from 0.")
COUNTERPART = Column("counterpart", "", "The name of the counterpart, such as `fixed`.")
DATE = Column("date", "", "The same moment as a date.", only="with `start`")
TIME = (Column("time", "d", "The time since the start of the run."), DATE)
# fmt: on


def interval(of: str, unit: str, method: str, prefix: str = "") -> tuple[Column, Column]:
    """The columns `low` and `high`."""
    return (
        Column(f"{prefix}low", unit, f"The lower end of the 95 % {method} interval of `{of}`."),
        Column(f"{prefix}high", unit, "The upper end of that interval."),
    )


def quantiles(unit: str, among: str, *percents: float) -> list[Column]:
    """Columns such as `q025`, which is the 2.5 % quantile."""
    words = {percent: f"{percent:g} % quantile" for percent in percents} | {50: "median"}
    return [Column(f"q{round(10 * p):03}", unit, f"The {words[p]} {among}.") for p in percents]
