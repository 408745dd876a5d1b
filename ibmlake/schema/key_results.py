"""The table that holds every number of a result's answer."""

from ibmlake.schema.table import Column, Table

_OWN = "the quantity's"

# fmt: off
KEY_RESULTS = Table(
    "key_results",
    kinds=("ensemble", "ode", "bifurcation", "invasion", "risk", "sensitivity", "calibration"),
    about="The numbers that the answer is made of, one in each row. A row about the whole "
    "experiment has no treatment. For a folder of an earlier release, the table is derived from "
    "the others when it is first used.",
    columns=(
        Column("quantity", "", "What the number is. Each kind of experiment has its own "
               "quantities."),
        Column("of", "", "The variable, counterpart, species or key that it is about, if any."),
        Column("value", _OWN, "The number. A share lies between 0 and 1, a time is in days since "
               "the start, and a statement is 1 if it holds and 0 if it does not."),
        Column("low", _OWN, "The lower end of its 95 % interval, unless the quantity says "
               "otherwise. It is empty if there is none."),
        Column("high", _OWN, "The upper end."),
    ),
)

QUANTITIES = {
    KEY_RESULTS.kinds: {
        "treatments": "The number of treatments.",
        "failed_treatments": "The number of treatments in which part of the work failed, if any.",
        "claims": "The number of published claims that were tested. With `of`, it is the number "
        "with that verdict.",
    },
}
"""For some kinds, the meaning of each quantity. Other modules of the schema have theirs."""
# fmt: on
