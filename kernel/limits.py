"""The ways in which a certificate is refused, and the limits on what one may ask for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from flint import ctx

MOST_BYTES = 64_000_000
#: The characters of a name or a number, and the size of a decimal exponent.
MOST_DIGITS = 2_000
#: The bits of an exact number that is worked out from those.
MOST_BITS = 50_000
#: How many functions and powers of sums may stand inside one another.
MOST_DEPTH = 40
#: The size of an exponent, and the degree of a polynomial in the random value.
MOST_POWER, MOST_DEGREE = 10_000, 40
#: A file is allowed this much work, and so much more for each byte. A unit is about one operation.
BASE_WORK, WORK_PER_BYTE = 1_000_000, 100

#: The precision of Arb. It decides how tight an enclosure is, and never whether it is right.
_BITS = 256
_PULSE = 20_000


class UnprovedError(Exception):
    """A step of the proof does not hold, or cannot be shown to."""


class MalformedError(Exception):
    """The data is not a certificate, or is beyond a limit."""


class OutOfWorkError(MalformedError):
    """The work that was allowed has been spent."""


def require(holds: object, otherwise: str) -> None:
    """Refuse the proof unless something holds."""
    if not holds:
        raise UnprovedError(otherwise)


@dataclass
class Meter:
    """Counts work. `pulse` is called now and then, and may raise to stop it."""

    allowed: int
    pulse: Callable[[], None]
    spent: int = 0
    next_look: int = 0


_meter: ContextVar[Meter] = ContextVar("meter")


def spend(work: int) -> None:
    """Count work against what `working` allows."""
    meter = _meter.get()
    meter.spent += work
    if meter.spent > meter.next_look:
        if meter.spent > meter.allowed:
            raise OutOfWorkError(f"it takes more than the {meter.allowed:,} units of work allowed")
        meter.next_look = min(meter.spent + _PULSE, meter.allowed)
        meter.pulse()


def effort(bits: int) -> int:
    """Return the further work of an operation on a long number."""
    return (bits >> 10) ** 2


@contextmanager
def working(allowed: int, pulse: Callable[[], None] = lambda: None) -> Iterator[Meter]:
    """Allow so much work. Everything in the kernel runs inside such a block."""
    meter, before = Meter(allowed, pulse), (ctx.prec, ctx.cap)
    token = _meter.set(meter)
    ctx.prec, ctx.cap = _BITS, MOST_DEGREE
    try:
        yield meter
    finally:
        ctx.prec, ctx.cap = before
        _meter.reset(token)
