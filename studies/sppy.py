"""Make a study of an mpi-sppy model module, following mpi-sppy's `generic_cylinders`.

`inparser_adder` declares options, `kw_creator` turns them into the keywords of
`scenario_creator`, and `scenario_names_creator` names the scenarios. A case's parameters are the
options together with those keywords that are plain values.
"""

import difflib
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from itertools import zip_longest
from typing import Any

from ..compare.settings import MOST_SCENARIOS, require_whole
from ..compare.study import Adaptive, Parameters, Study
from ..compare.usercode import blame
from ..core.errors import InputError
from ..core.ranks import import_mpisppy
from .script import Script

COUNT, _BRANCHES = "num_scens", "branching_factors"
_SUM_TOLERANCE = 1e-5  # mpi-sppy's own
_CONFIGURED = ("inparser_adder", "kw_creator", "get_mpisppy_helper_object")
_HOOKS = ("ef_dict_callback", "hub_and_spoke_dict_callback", "_variable_probability")


def from_module(script: Script, fields: Mapping[str, Any]) -> Study:
    """Return the module's study. `fields` holds what it adds, such as `claim`."""
    module = _Module(script)
    base = {**module.options, **module.plain_keywords(module.options)}
    study = Study(
        first_stage=(),
        cases={"base": base},
        uncertainty=module.uncertainty,
        model=module.model,
        **fields,
    )
    adapt = partial(_adapt, script, study)
    return Adaptive(**vars(study), adapt=adapt)


def _adapt(
    script: Script, study: Study, count: int | None, changes: Parameters, free: Sequence[str]
) -> tuple[Study, Parameters]:
    if count is not None:
        if changes.get(COUNT, count) != count:
            raise InputError(f"{COUNT} is {changes[COUNT]}, but {count} scenarios were asked for.")
        changes = {**changes, COUNT: count}
    base = study.cases["base"]
    module = _Module(script, base, frozenset([*changes, *free]))
    (parameters,) = study.select(None, changes).values()
    # A keyword that follows from an option that changes must not be shown at its old value.
    moved = {name: base[name] + 1 for name in free if isinstance(base.get(name), int | float)}
    stale = {
        name
        for p in (parameters, {**parameters, **moved})
        for name, value in module.plain_keywords(p).items()
        if value != base.get(name) and name not in (*module.options, *changes, *free)
    }
    module.stages = _stages(module.build(parameters, module.names(parameters)[0]))
    claims: dict[str, Any] = {
        name: partial(module.with_keywords, function)
        for name in ("claim", "recourse")
        if (function := getattr(study, name))
    }
    adapted = replace(
        study,
        first_stage=module.stages[0],
        stages=module.later_stages,
        cases={"base": {name: value for name, value in base.items() if name not in stale}},
        uncertainty=module.uncertainty,
        model=module.model,
        **claims,
    )
    return adapted, changes


@dataclass(frozen=True)
class _Prepared:
    parameters: Parameters
    holder: Any  # of the functions: the module, or its helper object
    keywords: dict[str, Any]
    count: int | None


class _Module:
    """The calls that mpi-sppy's driver would make to the module."""

    def __init__(
        self, script: Script, base: Parameters | None = None, pinned: frozenset[str] = frozenset()
    ) -> None:
        self._script, self._base, self._pinned = script, base or {}, pinned
        #: The variables of each stage but the last.
        self.stages: list[list[str]] = []
        options = dict((self._configuration({}) or {}).items())
        if branches := options.get(_BRANCHES):
            options[_BRANCHES] = " ".join(map(str, branches))
        self.options = {COUNT: None, **_plain(options)}
        self._prepared: _Prepared | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_prepared": None}

    def plain_keywords(self, p: Parameters) -> dict[str, Any]:
        """The keywords that `--set` can change, as far as they are known without more options."""
        try:
            return _plain(self._prepare(p).keywords)
        except InputError:  # `kw_creator` may insist on an option that comes later
            return _plain(_defaults(getattr(self._script.module, "scenario_creator", print)))

    def with_keywords(self, function: Callable[..., Any], p: Parameters, *others: Any) -> Any:
        return function({**p, **self._prepare(p).keywords}, *others)

    def names(self, p: Parameters) -> list[str]:
        if p[COUNT] is not None:
            require_whole(COUNT, p[COUNT], 1, MOST_SCENARIOS)
        try:
            count = self._prepare(p).count
        except InputError as error:
            hint = "\nGive the module's options with --set, and its size with --scenarios."
            raise InputError(f"{error}{hint if None in p.values() else ''}") from error
        self._refuse_hooks(p)
        creator: Any = _numbered
        if self._defines(p, "scenario_names_creator"):
            creator = self._function(p, "scenario_names_creator")
        try:
            with blame("scenario_names_creator"):
                names = list(creator(count))
        except InputError as error:
            if count is not None:
                raise
            raise InputError(
                f"{self._script.path} does not say how many scenarios it has. Give --scenarios N."
            ) from error
        if not names:
            raise InputError(f"{self._script.path}: scenario_names_creator({count}) names none.")
        return names

    def build(self, p: Parameters, name: str) -> Any:
        creator, keywords = self._function(p, "scenario_creator"), self._prepare(p).keywords
        with blame("scenario_creator", {"name": name}):
            model = creator(name, **keywords)
        nodes = getattr(model, "_mpisppy_node_list", None)
        if not nodes:
            raise InputError(
                f"{self._script.path}: scenario {name} has no _mpisppy_node_list. Return a Pyomo "
                "model whose first stage is named with sputils.attach_root_node."
            )
        return model

    def uncertainty(self, p: Parameters) -> list[tuple[float, dict[str, str]]]:
        """In a tree, a scenario also names its node in each stage, which is what is seen there."""
        names, weights, paths = self.names(p), [], []
        for name in names:
            model = self.build(p, name)
            stated = getattr(model, "_mpisppy_probability", None)
            weights.append(_probability(stated, len(names)))
            nodes = enumerate(model._mpisppy_node_list[1:], 2)
            paths.append({"name": name, **{f"node{stage}": node.name for stage, node in nodes}})
        total = math.fsum(weights)
        total = total if abs(total - 1) <= _SUM_TOLERANCE else 1.0
        return [(weight / total, path) for weight, path in zip(weights, paths, strict=True)]

    def later_stages(self, p: Parameters) -> list[dict[str, list[str]]]:
        later = enumerate(self.stages[1:], 2)
        stages = [{"sees": [f"node{stage}"], "decides": names} for stage, names in later]
        return [*stages, {"sees": ["name"]}] if stages else []

    def model(self, p: Parameters, scenario: Mapping[str, Any]) -> Any:
        model = self.build(p, scenario["name"])
        for stage, (own, first) in enumerate(zip_longest(_stages(model), self.stages), 1):
            if set(own or ()) != set(first or ()):
                which = "the first stage" if stage == 1 else f"stage {stage}"
                raise InputError(
                    f"{self._script.path}: {which} of scenario {scenario['name']} is "
                    f"{own}, but that of the first scenario is {first}."
                )
        return model

    def _defines(self, p: Parameters, name: str) -> bool:
        holder = self._prepare(p).holder
        near = difflib.get_close_matches(name, dir(holder), n=1, cutoff=0.9)
        if near and not hasattr(holder, name):
            raise InputError(
                f"{self._script.path} does not define {name}. Is '{near[0]}' misspelt?"
            )
        return hasattr(holder, name)

    def _function(self, p: Parameters, name: str) -> Any:
        if not self._defines(p, name):
            raise InputError(f"{self._script.path}: an mpi-sppy module must define {name}.")
        return getattr(self._prepare(p).holder, name)

    def _refuse_hooks(self, p: Parameters) -> None:
        """Each of these can make mpi-sppy solve another model than `scenario_creator` builds."""
        for name in _HOOKS:
            if hasattr(self._prepare(p).holder, name):
                raise InputError(
                    f"{self._script.path} defines {name}, which may change the model and is not "
                    f"called here. Make its changes in scenario_creator, and remove or rename it."
                )

    def _prepare(self, p: Parameters) -> _Prepared:
        self._script.activate()
        if self._prepared is None or self._prepared.parameters != p:
            holder, configuration = self._script.module, self._configuration(p)
            if hasattr(holder, "get_mpisppy_helper_object"):
                with blame("get_mpisppy_helper_object"):
                    holder = holder.get_mpisppy_helper_object(configuration)
            keywords = _defaults(getattr(holder, "scenario_creator", print))
            if hasattr(holder, "kw_creator"):
                with blame("kw_creator"):
                    keywords |= holder.kw_creator(configuration)
            for name in keywords.keys() & p.keys() - {_BRANCHES}:
                if name in self._pinned or p[name] != self._base.get(name, p[name]):
                    keywords[name] = p[name]
            # `kw_creator` may work the count out, and leave it in the configuration.
            count = p[COUNT] if configuration is None else configuration.get(COUNT)
            if configuration is not None and (branches := configuration.get(_BRANCHES)):
                count = math.prod(branches)
            self._prepared = _Prepared(dict(p), holder, keywords, count)
        return self._prepared

    def _configuration(self, p: Parameters) -> Any:
        """Return mpi-sppy's Config with the module's options, set from `p`."""
        module = self._script.module
        if not any(hasattr(module, name) for name in _CONFIGURED):
            return None
        import_mpisppy()
        from mpisppy.utils.config import Config

        configuration = Config()
        if hasattr(module, "inparser_adder"):
            with blame("inparser_adder"):
                module.inparser_adder(configuration)
        if p.get(COUNT) is not None or not hasattr(module, "inparser_adder"):
            configuration.num_scens_optional()
        for name in p.keys() & configuration.keys():
            try:
                is_list = name == _BRANCHES and p[name] is not None
                configuration[name] = str(p[name]).replace(",", " ") if is_list else p[name]
            except ValueError as error:
                cause = str(error).strip().splitlines()[-1].strip()
                raise InputError(f"{name} cannot be {p[name]!r}: {cause}") from None
        return configuration


def _numbered(count: int) -> list[str]:
    return [f"scen{number}" for number in range(count)]


def _defaults(creator: Callable[..., Any]) -> dict[str, Any]:
    """Return the keywords in the signature, after the scenario's name. A required one is None."""
    parameters = list(inspect.signature(creator).parameters.values())[1:]
    return {
        given.name: None if given.default is given.empty else given.default
        for given in parameters
        if given.kind in (given.POSITIONAL_OR_KEYWORD, given.KEYWORD_ONLY)
    }


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: int(value) if isinstance(value, IntEnum) else value
        for name, value in values.items()
        if isinstance(value, str | int | float | None)
    }


def _probability(stated: Any, count: int) -> float:
    from pyomo.environ import value

    is_uniform = stated is None or (isinstance(stated, str) and stated == "uniform")
    return 1 / count if is_uniform else float(value(stated))


def _stages(model: Any) -> list[list[str]]:
    return [_shared(node) for node in model._mpisppy_node_list]


def _shared(node: Any) -> list[str]:
    """Name what mpi-sppy's extensive form makes equal at a node; a whole Var by its name."""
    variables = [
        variable
        for variable in (*node.nonant_vardata_list, *node.nonant_ef_suppl_vardata_list)
        if variable not in node.surrogate_vardatas
    ]
    chosen = {id(variable) for variable in variables}
    components = {id(v.parent_component()): v.parent_component() for v in variables}
    names = []
    for component in components.values():
        members = [member.name for member in component.values() if id(member) in chosen]
        names += [component.name] if len(members) == len(component) else members
    return names
