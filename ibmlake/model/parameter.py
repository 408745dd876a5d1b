"""How a parameter is declared. Validation, listings, docs and sliders all come from this."""

import datetime
import reprlib
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError

from ibmlake.errors import InputError, suggest

_WHOLE_LIMIT = 2**63  # compiled code holds whole numbers in 64 bits


@dataclass(frozen=True, eq=False)
class Form:
    """The shape of a value, in words and as a type."""

    words: str
    annotation: Any

    def __reduce__(self) -> str:
        """By its name here, since forms are told apart by identity."""
        return next(name for name, form in globals().items() if form is self)

    @property
    def fingerprinted(self) -> str:
        return self.words

    @cached_property
    def adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.annotation)


def _in_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError
    return pair


def _whole(number: float) -> int:
    if number != int(number) or abs(number) >= _WHOLE_LIMIT:
        raise ValueError
    return int(number)


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Text = Annotated[str, Field(strict=True)]
Date = (
    Annotated[datetime.datetime, Field(strict=True)] | Annotated[datetime.date, Field(strict=True)]
)

NUMBER = Form("a number", Number)
WHOLE = Form(
    "a whole number", Annotated[Annotated[int, Field(strict=True)] | Number, AfterValidator(_whole)]
)
FLAG = Form("true or false", Annotated[bool, Field(strict=True)])
TEXT = Form("text in quotes", Text)
DATE = Form("a date such as 2001-05-31", Date)
TEXTS = Form("a list of texts in quotes", tuple[Text, ...])
ONE_OR_MORE_TEXTS = Form("text in quotes, or a list of such", Text | tuple[Text, ...])
INTERVAL = Form(
    "two numbers [low, high]", Annotated[tuple[Number, Number], AfterValidator(_in_order)]
)
NUMBERS = Form("a list of numbers", Annotated[tuple[Number, ...], Field(min_length=1)])
ONE_OR_TWO = Form("a number or two numbers [a, b]", Number | tuple[Number, Number])


@dataclass(frozen=True)
class Parameter:
    """The declaration of one parameter of a `PlantModel`, `PlanktonModel` or `WaterModel`.

    The checks of an experiment, ``ibmlake parameters`` and the view's sliders all come from it.
    Each argument is also an attribute.

    Parameters
    ----------
    name : str
        The last part of its key, and its name as an attribute of ``p`` in the model's functions.
    default : float or str
        Its value when the experiment gives none. It is one of the `choices`, if there are any.
    meaning : str
        What it is, in a few words.
    unit : str, optional
        Its unit, such as ``"1/d"``. It is only shown, and nothing is converted. Time is in days.
    source : str, default "assumed"
        Where the default comes from.
    at_least : float or None, default 0
        The lowest value that is allowed. Give ``None`` to allow any negative value.
    above : float, optional
        A limit that values must exceed. It takes the place of `at_least`.
    at_most : float, optional
        The highest value that is allowed.
    below : float, optional
        A limit that values must stay under.
    choices : tuple of str, optional
        The words that it can be, in place of a number. The model's functions get the position of
        the chosen word, counted from 0.
    span : tuple of two floats, optional
        The range of its slider in the view. It is no limit.
    constant : bool, default False
        Whether it must keep one value throughout a run, so that forcing and events are refused.
    form : optional
        The shape of the value, for ibmlake's own keys. Leave it at its default, which is a number.

    Attributes
    ----------
    allowed : str
        The possible values, in words.

    Examples
    --------
    >>> import ibmlake
    >>> share = ibmlake.Parameter("eaten", 0.2, meaning="share that waterfowl eat", at_most=1)
    >>> share.allowed
    'a number, at least 0 and at most 1'
    """

    name: str
    default: Any
    _: KW_ONLY
    meaning: str
    unit: str = ""
    source: str = "assumed"
    at_least: float | None = 0
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    choices: tuple[str, ...] = ()
    span: tuple[float, float] | None = None
    constant: bool = False
    form: Form = NUMBER

    @property
    def is_number(self) -> bool:
        return self.form in (NUMBER, WHOLE) and not self.choices

    @property
    def allowed(self) -> str:
        if self.choices:
            listed = ", ".join(self.choices)
            return f"a list from {listed}" if self.form is TEXTS else f"one of {listed}"
        limits = {
            "at least": self.at_least if self.above is None else None,
            "above": self.above,
            "at most": self.at_most,
            "below": self.below,
        }
        stated = [f"{words} {limit:,.15g}" for words, limit in limits.items() if limit is not None]
        if stated and "number" in self.form.words:
            return f"{self.form.words}, {' and '.join(stated)}"
        return self.form.words

    def check(self, value: Any, key: str | None = None) -> Any:
        """`value` in its proper type, or an InputError that speaks of it as `key`."""
        if hasattr(value, "tolist"):  # NumPy's numbers and arrays, and a Series
            value = value.tolist()
        form = TEXT if self.choices and self.form is NUMBER else self.form
        refusal = f"{key or self.name} = {{}} is not possible. Give {self.allowed}."
        try:
            checked = form.adapter.validate_python(value)
        except (ValidationError, OverflowError):
            if self.is_number and isinstance(value, str):
                refusal += " Write one number, with a decimal point, without quotes or a unit."
            elif self.is_number and isinstance(value, list) and "." in (key or ""):
                refusal += f" For several values, sweep it: sweep.{key}."
            elif form is WHOLE and isinstance(value, int | float) and value >= _WHOLE_LIMIT:
                refusal += " It must also be below 2**63 (about 9.2e18)."
                if self.name == "seed":
                    refusal += " Of a longer seed, take seed % 2**63."
            raise InputError(refusal.replace("{}", reprlib.repr(value), 1)) from None
        for part in checked if isinstance(checked, tuple) else (checked,):
            if self.choices and part not in self.choices:
                raise InputError(
                    f"{key or self.name} = {reprlib.repr(part)} is not known. "
                    + suggest(part, self.choices)
                )
            if type(part) in (int, float) and not self.admits(part):
                raise InputError(refusal.replace("{}", reprlib.repr(value), 1))
        return checked

    def as_number(self, value: Any) -> float:
        """The value as equations receive it: one of the `choices` by its position."""
        return float(self.choices.index(value) if self.choices else value)

    def admits(self, number: Any) -> Any:
        """Whether a number lies within the limits. Arrays are judged element by element."""
        inside = number == number
        if self.above is not None:
            inside &= number > self.above
        elif self.at_least is not None:
            inside &= number >= self.at_least
        if self.at_most is not None:
            inside &= number <= self.at_most
        if self.below is not None:
            inside &= number < self.below
        return inside
