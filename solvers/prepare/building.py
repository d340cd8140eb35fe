"""From a model function and scenarios to a program: compiled once if that is provably the same."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core import deadline
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.scenarios import Scenarios, describe
from ...core.tree import EVERY_VARIABLE
from ..compile.kernel import kernel_for
from ..compile.names import first_stage_variables
from ..compile.program import Part, Program, as_written
from ..compile.reformulate import Model, algebraic
from ..compile.translate import Shape, Translation, translate
from .equivalence import Equivalence

#: About 12 GB inside IPOPT.
MOST_VARIABLES = 12_000_000


class Builder:
    """Builds the programs of one model. Their columns keep their meaning from one to the next."""

    def __init__(self, model: Model, first_stage: Sequence[str], plain: bool = False) -> None:
        self._model = model
        self.first_stage = first_stage
        #: Why scenarios are built one by one, or None while the compiled form holds.
        self.plain_reason: str | None = "it was asked for" if plain else None
        self._template: Translation | None = None
        self._equivalence = Equivalence(self.model)
        self._variables: dict[str, int] = {}
        self._constraints: dict[str, int] = {}
        self._first_names: set[str] | None = None
        self._sense = 0

    def model(self, scenario: Mapping[str, Any]) -> Any:
        """Return one scenario's model in algebra alone, or its translation if that is given."""
        deadline.check()
        built = self._model(scenario)
        return built if isinstance(built, Translation) else algebraic(built)

    def build(self, scenarios: Scenarios) -> Program:
        """Return the program of these scenarios."""
        if self.plain_reason is None:
            program = self._compiled(scenarios)
            if program is not None:
                self.plain_reason = self._equivalence.difference(program)
                if self.plain_reason is None:
                    return program
            self._first_names, self._sense = None, 0
            self._variables, self._constraints = {}, {}
        return self._direct(scenarios)

    def _compiled(self, scenarios: Scenarios) -> Program | None:
        numeric = scenarios.numeric()
        if len(numeric) < len(scenarios.columns):
            self.plain_reason = "its scenarios hold values that are not numbers"
            return None
        if self._template is None:
            self._template = self._symbolic(list(numeric))
        if self._template is None:
            self.plain_reason = "the model branches on its random values, or reads them as numbers"
            return None
        self._admit(self._template.shape, scenarios)
        randoms = np.array(list(numeric.values())).reshape(len(numeric), len(scenarios)).T.copy()
        numbers = (self._template.constants[None], randoms, self._template.starts[None])
        part = self._part(self._template.shape, range(len(scenarios)), *numbers)
        return self._program(scenarios, [part])

    def _symbolic(self, names: list[str]) -> Translation | None:
        """Build the model on Params without values, so that any use of a value fails loudly."""
        holder = pyo.ConcreteModel()
        holder.random = pyo.Param(range(len(names)), mutable=True, domain=pyo.Reals)
        randoms = [holder.random[index] for index in range(len(names))]
        silenced = logging.root.manager.disable
        logging.disable(logging.ERROR)
        try:
            model = self.model(dict(zip(names, randoms, strict=True)))
            translation = translate(model, randoms)
            self._admit_first_stage(model, translation.shape, "as compiled")
        except deadline.OutOfTimeError:
            raise
        except Exception:
            return None  # A true mistake shows again, with its scenario, in the direct build.
        finally:
            logging.disable(silenced)
        return translation

    def _direct(self, scenarios: Scenarios) -> Program:
        groups: dict[Shape, list[tuple[int, Floats, Floats]]] = {}
        for index in range(len(scenarios)):
            scenario = scenarios.row(index)
            model = self.model(scenario)
            translation = model if isinstance(model, Translation) else translate(model)
            if translation.shape not in groups:
                self._admit_first_stage(model, translation.shape, describe(scenario))
                self._admit(translation.shape, scenarios)
            members = groups.setdefault(translation.shape, [])
            members.append((index, translation.constants, translation.starts))
        parts = []
        for shape, members in groups.items():
            indices, constants, starts = zip(*members, strict=True)
            randoms = np.empty((len(indices), 0))
            parts.append(self._part(shape, indices, np.array(constants), randoms, np.array(starts)))
        return self._program(scenarios, parts)

    def _admit_first_stage(self, model: Any, shape: Shape, where: str) -> None:
        is_every = tuple(self.first_stage) == EVERY_VARIABLE
        names = shape.variables if is_every else first_stage_variables(model, self.first_stage)
        if self._first_names is None:
            self._first_names, self._sense = set(names), shape.sense
            self._variables = {name: column for column, name in enumerate(names)}
        if set(names) != self._first_names:
            odd = sorted(self._first_names.symmetric_difference(names))[0]
            raise InputError(f"the first-stage variable '{odd}' is not in every scenario ({where})")
        if shape.sense != self._sense:
            raise InputError(f"the objective's sense differs between scenarios ({where})")

    def _admit(self, shape: Shape, scenarios: Scenarios) -> None:
        size = len(shape.variables) * len(scenarios)
        if size > MOST_VARIABLES:
            raise InputError(
                f"{len(scenarios):,} scenarios make {size:,} variables, and the limit is "
                f"{MOST_VARIABLES:,}. Take a sample with --scenarios, or use --method ph"
            )
        for name in shape.variables:
            self._variables.setdefault(name, len(self._variables))
        for name in shape.constraints:
            self._constraints.setdefault(name, len(self._constraints))

    def _part(
        self,
        shape: Shape,
        members: Sequence[int],
        constants: Floats,
        randoms: Floats,
        starts: Floats,
    ) -> Part:
        columns = defaultdict(list)
        for name, domain in shape.domains:
            columns[domain].append(self._variables[name])
        return Part(
            kernel_for(shape.tape, constants.shape[1], randoms.shape[1]),
            np.array(members, dtype=np.intp),
            np.array([self._variables[name] for name in shape.variables], dtype=np.intp),
            np.array([self._constraints[name] for name in shape.constraints], dtype=np.intp),
            constants,
            randoms,
            starts,
            {domain: np.array(places, dtype=np.intp) for domain, places in columns.items()},
        )

    def _program(self, scenarios: Scenarios, parts: list[Part]) -> Program:
        program = Program(
            scenarios,
            self._sense,
            tuple(self._variables),
            tuple(self._constraints),
            len(self._first_names or ()),
            parts,
            frozenset(n for n in (*self._variables, *self._constraints) if n != as_written(n)),
        )
        for names, limits in (
            (program.variables, program.limits.lower + program.limits.upper.clip(max=0)),
            (program.constraints, program.limits.row_lower + program.limits.row_upper.clip(max=0)),
        ):
            for scenario, column in np.argwhere(np.isnan(limits))[:1]:
                where = describe(scenarios.row(scenario))
                raise InputError(
                    f"a limit of '{as_written(names[column])}' is undefined in the scenario {where}"
                )
        _require_same_integers(program)
        return program


def _require_same_integers(program: Program) -> None:
    limits = program.limits
    loose = (limits.lower < limits.upper) & program.integers
    for _, block in program.domains():
        loose[block] = False
    for scenario, column in np.argwhere(loose)[:1]:
        raise InputError(
            f"'{program.variables[column]}' is discrete in some scenarios, but continuous in the "
            f"scenario {describe(program.scenarios.row(scenario))}. Use two variables"
        )
