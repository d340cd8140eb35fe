"""Send a case to the room for its kind: an ordinary study, a game, or a worst case."""

from functools import partial

from ..core.errors import InputError
from .alone.solve import solve_case
from .checking.check import check_case
from .checking.required import to_the_required_basis
from .instance import Instance
from .reproduce import command_line
from .results import Case
from .settings import Basis, Settings
from .study import Parameters, Study

# The other rooms are imported on use, since they load more of Pyomo and SciPy.


def check_any(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """Return the verdict on one case."""
    instance = Instance(study, parameters, settings)
    if not (instance.special or (instance.other and instance.other.special)):
        return check_case(study, name, parameters, settings)
    if settings.require == Basis.CERTIFIED:
        for each in filter(None, (instance, instance.other)):
            each.require_ordinary("a certificate")
    return to_the_required_basis(partial(_checked, study, name, parameters), settings)


def solve_any(
    study: Study, name: str, parameters: Parameters, settings: Settings, frames: bool = False
) -> Case:
    """Solve one case."""
    instance, case = Instance(study, parameters, settings), Case(name=name, parameters=parameters)
    if not instance.special:
        return solve_case(study, name, parameters, settings, frames)
    if frames:
        instance.require_ordinary("--frames")
    if study.players:
        from .games.check import solve_game

        return solve_game(instance, case)[0]
    from .robust.check import solve_robust

    return solve_robust(instance, case)


def _checked(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    instance = Instance(study, parameters, settings)
    command = command_line(study, "check", settings, parameters)
    case = Case(name=name, parameters=parameters, regime=instance.regime, reproduce=command)
    if instance.other:
        from .games.against import check_against

        return check_against(instance, instance.other, case)
    if instance.claim is None:
        raise InputError(f"there is no claim to check for '{name}'; define claim(p), or use solve")
    if study.players:
        from .games.check import check_game

        return check_game(instance, case, instance.claim)
    from .robust.check import check_robust

    return check_robust(instance, case, instance.claim)
