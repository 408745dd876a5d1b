"""The models that an experiment names: built-in ones, files, or objects."""

import os
import re
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from ibmlake.errors import InputError, suggest
from ibmlake.experiment import source
from ibmlake.experiment.models import checks
from ibmlake.experiment.models.files import ModelFile
from ibmlake.experiment.models.writing import source_of
from ibmlake.model.parameter import TEXT, Parameter
from ibmlake.model.plankton import published_models
from ibmlake.model.plankton.interface import Output, PlanktonModel
from ibmlake.model.plants import standard
from ibmlake.model.plants.interface import PlantModel
from ibmlake.model.water import phosphorus
from ibmlake.model.water.interface import WaterModel
from ibmlake.numerics.jit.fingerprint import fingerprint
from ibmlake.numerics.jit.snapshot import snapshot

PLANT, PLANKTON, WATER = "macrophytes.model", "plankton.model", "water.model"
_OF_A_SPECIES = re.compile(r"species\.[^.]+\.model")


class Models(NamedTuple):
    plant: PlantModel = standard.MODEL
    plankton: PlanktonModel | None = None
    water: WaterModel | None = None
    species: tuple[tuple[str, PlantModel], ...] = ()  # each one's name, and the model that it has

    @property
    def plants(self) -> list[PlantModel]:
        """The plant models that are in use."""
        return list(dict.fromkeys(model for _, model in self.species)) or [self.plant]

    def plant_of(self, species: str | None) -> PlantModel:
        return next((model for name, model in self.species if name == species), self.plant)

    @property
    def all_traits(self) -> list[str]:
        return list(dict.fromkeys(name for plant in self.plants for name in plant.all_traits))

    @property
    def sums(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for plant in self.plants for name in plant.sums))

    @property
    def module(self) -> PlanktonModel | WaterModel | None:
        """The system of ODEs in the water, whichever sort it is."""
        return self.plankton or self.water

    @property
    def module_table(self) -> str:
        """The table that has its keys."""
        return "water" if self.water else "plankton"


class _Sort(NamedTuple):
    word: str
    form: type[Any]
    check: Callable[[Any], None]
    built_in: Callable[[], Mapping[str, Any]]


_SORTS = {
    PLANT: _Sort("plant", PlantModel, checks.check_plant, lambda: {"standard": standard.MODEL}),
    PLANKTON: _Sort("plankton", PlanktonModel, checks.check_plankton, published_models),
    WATER: _Sort("water", WaterModel, checks.check_water, lambda: {"phosphorus": phosphorus.MODEL}),
}
_known: dict[str, Any] = {}  # by identity, so that a model that is loaded again is compiled once


@dataclass(frozen=True)
class UserModel:
    """A user's model as it was when it was loaded. Later edits cannot reach it."""

    name: str  # of its file
    identity: str  # of its code, and of all that this rests on
    files: Mapping[str, bytes] = field(repr=False)  # what a result folder keeps of it
    path: Path | None = None

    @property
    def model(self) -> Any:
        return _known[self.identity]

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (getattr(self, part.name) for part in fields(self))
        return _unpacked, (cloudpickle.dumps(self.model), *parts)


def _unpacked(model: bytes, *parts: Any) -> UserModel:
    user = UserModel(*parts)
    if user.identity not in _known:
        _known.setdefault(user.identity, cloudpickle.loads(model))
    return user


def is_model_key(key: str) -> bool:
    return key in _SORTS or _OF_A_SPECIES.fullmatch(key) is not None


def model_keys(species: Iterable[str]) -> list[str]:
    """The keys that can name a model in a lake with these species."""
    return [*_SORTS, *(f"species.{name}.model" for name in species)]


def built_in(key: str) -> Mapping[str, Any]:
    """The models that this key can name without a file."""
    return _sort(key).built_in()


def _sort(key: str) -> _Sort:
    return _SORTS.get(key, _SORTS[PLANT])


def models_of(
    settings: Mapping[str, Any], users: Mapping[str, UserModel], species: Iterable[str]
) -> Models:
    plant, plankton, water = (find(key, settings.get(key), users) for key in _SORTS)
    if plankton and water:
        raise InputError(
            f"A lake has a water model or a plankton model, and this one has both. Keep one of "
            f"{WATER} and {PLANKTON}. A water model can hold the plankton among its states."
        )
    plant, own = plant or standard.MODEL, []
    for name in species:
        key = f"species.{name}.model"
        own.append((name, find(key, settings.get(key), users) or plant))
    return Models(plant, plankton, water, tuple(own))


def find(key: str, name: str | None, users: Mapping[str, UserModel]) -> Any:
    """The model that this value of `key` names, or None."""
    if name is None:
        return None
    sort = _sort(key)
    if name in users and isinstance(users[name].model, sort.form):
        return users[name].model
    if name not in sort.built_in():
        raise InputError(
            f"{key} = {name!r} is not a known {sort.word} model. {suggest(name, sort.built_in())} "
            "For a model of your own, give the name of its .py file."
        )
    return sort.built_in()[name]


def read(key: str, value: Any, folder: Path, earlier: Mapping[str, UserModel]) -> UserModel | str:
    """A user's model, or the name of a built-in one. A file is read anew if it can be found."""
    sort = _sort(key)
    if isinstance(value, UserModel):
        return value
    if isinstance(value, sort.form):
        for name in [name for name, model in sort.built_in().items() if model is value]:
            return name
        name = re.sub(r"\W+", "_", str(value.name)).strip("_")[:100] + "_model.py"
        with _faults(f"The object {value.name!r}", sort.word, {}):
            sort.check(value)
            model = _frozen(value)
            return _registered(name, model, {name: source_of(model).encode()}, None)
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    name = Parameter(key, None, form=TEXT, meaning="").check(value)
    if not name.endswith(".py"):
        return str(name)
    path = source.beside(folder, key, name)
    if name in earlier and not path.exists():
        if not ((known := earlier[name].path) and known.exists()):
            return earlier[name]
        path = known
    file = ModelFile(path)
    with _faults(path.name, sort.word, file.files):
        model = file.run().get("MODEL")
    if not isinstance(model, sort.form):
        raise NoSuchModelError(
            f"{path.name} is not a usable {sort.word} model: "
            f"it must define MODEL = ibmlake.{sort.form.__name__}(...)"
        )
    with _faults(path.name, sort.word, file.files):
        sort.check(model)
        return _registered(path.name, _frozen(model), file.files, path.resolve())


class NoSuchModelError(InputError):
    """A file runs, but defines no model of the sort that was asked for."""


def _registered(name: str, model: Any, files: dict[str, bytes], path: Path | None) -> UserModel:
    identity = fingerprint(model, files)
    _known.setdefault(identity, model)
    return UserModel(name, identity, files, path)


def _frozen(model: Any) -> Any:
    label, copies = fingerprint(model), dict[Any, Any]()

    def frozen(part: Any) -> Any:
        if isinstance(part, PlantModel | PlanktonModel | WaterModel | Output):
            assert is_dataclass(part)
            return replace(part, **{f.name: frozen(getattr(part, f.name)) for f in fields(part)})
        if isinstance(part, list | tuple):
            return tuple(map(frozen, part))
        if isinstance(part, Mapping):
            return {name: frozen(value) for name, value in part.items()}
        return snapshot(part, label, copies)

    return frozen(model)


@contextmanager
def _faults(name: str, word: str, files: Mapping[str, bytes]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) and name.endswith(".py") and not files:
            raise  # the file itself cannot be read
        frames = traceback.extract_tb(error.__traceback__)
        lines = [(frame.filename, frame.lineno) for frame in frames if frame.filename in files]
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and error.filename in files:
            lines, cause = [(str(error.filename), error.lineno)], f"SyntaxError: {error.msg}"
        place = "{}, line {}".format(*lines[-1]) if lines else name
        raise InputError(f"{place} is not a usable {word} model: {cause}") from None
