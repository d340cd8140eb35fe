"""The keys of a case file, and what each may hold."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from ...core.errors import suggestion
from ...inputs.spec import Name, Number, SeriesSpec, portable
from .setting import FORMULATIONS, Piecewise

MOST_USERS = 100_000
MOST_SOURCES = MOST_STORES = 100
_LONGEST_NAME = 100
# Python calls a no-break space and the joiners of Persian and of emoji unprintable.
_PART_OF_WORDS = str.maketrans("", "", "\u00a0\u200c\u200d")

Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
BusNumber = Annotated[int, Field(strict=True)]


def _refuse_unknown(given: Any, known: Any) -> None:
    for key in given if isinstance(given, dict) else ():
        if key not in known:
            raise ValueError(f"there is no key {key!r}. {suggestion(key, known)}")


def _one_of(*choices: str) -> AfterValidator:
    def check(value: str) -> str:
        if value.lower() not in choices:
            raise ValueError(f"{value!r} is not known. {suggestion(value, choices)}")
        return value.lower()

    return AfterValidator(check)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _series(given: Any) -> SeriesSpec:
    _refuse_unknown(given, SeriesSpec.model_fields)
    return SeriesSpec.model_validate(given)


def _series_or(number: Any) -> Callable[[Any], Any]:
    adapter = TypeAdapter(number)
    return lambda given: (_series if isinstance(given, dict) else adapter.validate_python)(given)


File = Annotated[str, Field(min_length=1), AfterValidator(portable)]
Series = Annotated[SeriesSpec, PlainValidator(_series)]
Coefficients = Annotated[
    list[Annotated[float | SeriesSpec, PlainValidator(_series_or(Positive))]],
    Field(min_length=1, max_length=MOST_USERS),
    BeforeValidator(_as_list),
]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        _refuse_unknown(given, cls.model_fields)
        return given


class _PiecewiseKeys(_Table):
    edges: list[Share]
    probabilities: list[Share]

    def checked(self) -> Piecewise:
        edges, count, total = self.edges, len(self.probabilities), math.fsum(self.probabilities)
        if len(edges) < 2 or any(left >= right for left, right in pairwise(edges)):
            raise ValueError(f"edges are {edges}; there must be two or more, rising")
        if count != len(edges) - 1:
            raise ValueError(f"{len(edges)} edges need {len(edges) - 1} probabilities, not {count}")
        if abs(total - 1) > 1e-9:
            raise ValueError(f"the probabilities add up to {total:.12g}; they must add up to 1")
        return Piecewise(tuple(edges), tuple(each / total for each in self.probabilities))


def _distribution(name: Any, given: dict[str, Any]) -> Any:
    if name == "uniform" and not given:
        return Piecewise()
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if not isinstance(name, str) or name not in families:
        raise ValueError(f"scipy.stats has no distribution {name!r}. {suggestion(name, families)}")
    family = families[name]
    shapes = (family.shapes or "").replace(",", " ").split()
    _refuse_unknown(given, [*shapes, "loc", *["scale"] * isinstance(family, stats.rv_continuous)])
    if missing := [shape for shape in shapes if shape not in given]:
        raise ValueError(f"the distribution '{name}' needs {' and '.join(missing)}")
    frozen = family(**TypeAdapter(dict[str, Number]).validate_python(given))
    low, high = frozen.support()
    if math.isnan(low):
        raise ValueError(f"the distribution '{name}' does not allow {given}")
    if not -1e-15 <= low <= high <= 1 + 1e-15:
        raise ValueError(f"'{name}' ranges over [{low:g}, {high:g}]; θ must stay within [0, 1]")
    return frozen


def _theta(given: Any) -> Any:
    if isinstance(given, str):
        return _distribution(given, {})
    if not isinstance(given, dict):
        return TypeAdapter(Share).validate_python(given)
    if "distribution" in given:
        shapes = dict(given)
        return _distribution(shapes.pop("distribution"), shapes)
    if given.keys() & _PiecewiseKeys.model_fields:
        return _PiecewiseKeys.model_validate(given).checked()
    _refuse_unknown(given, ["distribution", *_PiecewiseKeys.model_fields, *SeriesSpec.model_fields])
    return _series(given)


def _visible(name: str) -> str:
    plain = name.translate(_PART_OF_WORDS)
    if not (plain.strip() and plain.isprintable() and len(name) <= _LONGEST_NAME):
        raise ValueError(f"{name[:40]!r} must be 1 to {_LONGEST_NAME} printable characters")
    return name


def _buses(given: Any) -> Any:
    return TypeAdapter(list[BusNumber] if isinstance(given, list) else BusNumber).validate_python(
        given
    )


class UsersKeys(_Table):
    """[users]"""

    xi: Coefficients | None = None
    phi: Coefficients | None = None
    preset: Annotated[str, _one_of("paper")] | None = None
    file: File | None = None
    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    bus: Annotated[int | list[int] | None, PlainValidator(_buses)] = None
    demand: Annotated[str, _one_of("exponential", "linear")] = "exponential"
    xi_factor: Series | None = None
    phi_factor: Series | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(map(bool, (self.xi or self.phi, self.preset, self.file))) > 1:
            raise ValueError("give only one of: xi and phi, preset, file")
        lengths = len(self.xi or ()), len(self.phi or ())
        if lengths[0] != lengths[1]:
            raise ValueError(
                f"xi has length {lengths[0]} and phi has length {lengths[1]}; they must be equal"
            )
        if not self.file and (self.sheet or self.decimal or self.encoding):
            raise ValueError("sheet, decimal and encoding describe a file, but none is named")
        return self


class SpotKeys(_Table):
    """[spot]"""

    price: Annotated[float | SeriesSpec, PlainValidator(_series_or(Number))]
    bus: BusNumber | None = None


class SourceKeys(_Table):
    """[[source]]"""

    name: Annotated[Name, AfterValidator(_visible)]
    cost: Positive
    theta: Annotated[Any, PlainValidator(_theta)]
    bus: BusNumber | None = None


class StorageKeys(_Table):
    """[[storage]]"""

    name: Annotated[Name, AfterValidator(_visible)]
    cost: Positive
    hours: Positive
    efficiency: Annotated[Positive, Field(le=1)]
    bus: BusNumber | None = None


class HorizonKeys(_Table):
    """[horizon]"""

    frames: Annotated[int, Field(strict=True, ge=2)]
    skip_incomplete: Annotated[bool, Field(strict=True)] = False


class ResponsiveKeys(_Table):
    """[network.responsive]"""

    reference_price: Positive
    elasticity: Number

    @model_validator(mode="after")
    def _responds(self) -> Self:
        if not 0 < abs(self.elasticity) <= 50:
            raise ValueError(f"elasticity is {self.elasticity:g}; its size must be in (0, 50]")
        return self


class NetworkKeys(_Table):
    """[network]"""

    file: File
    susceptance: Annotated[str, _one_of("matpower", "powermodels")] = "matpower"
    responsive: ResponsiveKeys | None = None


class CaseKeys(_Table):
    """A whole case file."""

    version: Annotated[int, Field(strict=True)] = 1
    formulation: Annotated[str, _one_of(*FORMULATIONS)] = "price"
    users: UsersKeys = UsersKeys()
    spot: SpotKeys | None = None
    source: Annotated[
        list[SourceKeys], Field(max_length=MOST_SOURCES), BeforeValidator(_as_list)
    ] = []
    network: NetworkKeys | None = None
    storage: Annotated[
        list[StorageKeys], Field(max_length=MOST_STORES), BeforeValidator(_as_list)
    ] = []
    horizon: HorizonKeys | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_version(cls, given: Any) -> Any:
        if type(given.get("version")) is int and given["version"] != 1:
            raise ValueError(f"version is {given['version']!r}; this release reads version 1")
        return given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for kind, parts in (("sources", self.source), ("stores", self.storage)):
            names = [part.name for part in parts]
            if twice := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"two {kind} have the name {twice[0]!r}; each needs its own")
        if self.storage and not self.horizon:
            raise ValueError("[horizon] is missing; [[storage]] needs it, such as with frames = 24")
        if self.horizon and not self.storage:
            raise ValueError("[horizon] is set, but there is no [[storage]] to link its frames")
        users = self.users
        has_users = users.xi or users.preset or users.file
        responsive = self.network and self.network.responsive
        needs_users = users.model_fields_set and (users.bus is not None or not responsive)
        if not has_users and (needs_users or not self.network):
            raise ValueError('[users] needs xi and phi, or preset = "paper", or file')
        if not (self.spot or self.network):
            raise ValueError("[spot] is missing; only a case with a [network] may omit it")
        if not (self.source or self.network or self.storage):
            raise ValueError(
                "[[source]] is missing; only a case with a [network] or [[storage]] may omit it"
            )
        return self
