"""All of mpmath's inner names that hexprec uses. They move between its versions, so they stand in this file alone.

A raw float is a tuple of a sign, a mantissa, an exponent and a count of bits. The functions on raw floats, and on
pairs of them, take their precision with each call.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import FrameType
from typing import TypeAlias, TypeGuard

import mpmath
from flint import fmpq
from mpmath.libmp import MPZ, libelefun, libmpf
from mpmath.libmp.libelefun import mpf_atan2, mpf_pi
from mpmath.libmp.libmpc import mpc_sqrt
from mpmath.libmp.libmpf import from_man_exp, fzero, to_fixed

__all__ = ["mpc_sqrt", "mpf_atan2", "mpf_pi", "to_fixed"]

RawFloat: TypeAlias = tuple[int, int, int, int]

mpf_ln = getattr(libelefun, "mpf_ln", None) or libelefun.mpf_log


def to_raw(number: fmpq, bits: int) -> RawFloat:
    """A rational rounded to a raw float."""
    top, bottom = int(number.p), int(number.q)
    if bottom & (bottom - 1):
        rounded: RawFloat = libmpf.from_rational(top, bottom, bits, "n")
    else:
        rounded = from_man_exp(top, 1 - bottom.bit_length(), bits, "n")
    return rounded


def cut(mantissa: int, exponent: int, bits: int) -> RawFloat:
    """`mantissa 2^exponent` as a raw float, with the bits beyond so many dropped."""
    size = abs(mantissa)
    drop = max(size.bit_length() - bits, 0)
    drop += max(((size >> drop) & -(size >> drop)).bit_length() - 1, 0)  # a raw float's mantissa is odd
    return (int(mantissa < 0), MPZ(size >> drop), exponent + drop, size.bit_length() - drop) if size else fzero


def to_mpf(number: fmpq, bits: int, context: mpmath.MPContext = mpmath.mp) -> mpmath.mpf:
    """A rational rounded to so many bits, whatever the precision of the context."""
    return context.make_mpf(to_raw(number, bits))


def to_mpc(real: fmpq, imag: fmpq, bits: int, context: mpmath.MPContext = mpmath.mp) -> mpmath.mpc:
    return context.make_mpc((to_raw(real, bits), to_raw(imag, bits)))


def binary_parts(value: object) -> tuple[int, int] | None:
    """The signed mantissa and the exponent of an `mpf` or its like, or None for any other value.

    NaN and the infinities have the mantissa 0 and an exponent other than 0.
    """
    if not hasattr(value, "_mpf_"):
        return None
    sign, mantissa, exponent, _ = value._mpf_
    return int(-mantissa if sign else mantissa), int(exponent)


def is_constant(value: object) -> TypeGuard[Callable[..., mpmath.mpf]]:
    """Whether a value is one such as `mpmath.pi`, which has no fixed precision but is called with one."""
    return callable(value) and hasattr(value, "_mpf_")


def in_users_arithmetic() -> bool:
    """Whether mpmath looks at an object only because a user has put it beside one of mpmath's numbers.

    mpmath asks for the same attribute there as where it needs a number, so only the stack tells the two apart.
    """
    frame: FrameType | None = sys._getframe(2)
    outermost = ""
    while frame and frame.f_globals.get("__name__", "").startswith("mpmath"):
        outermost, frame = frame.f_code.co_name, frame.f_back
    return outermost.startswith("__") and outermost not in ("__new__", "__init__", "__call__", "__setitem__")
