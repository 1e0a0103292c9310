"""Caches for methods and properties that end with their object."""

from collections.abc import Callable
from functools import cache, partial, wraps
from typing import TYPE_CHECKING, TypeVar, cast
from weakref import proxy

Method = TypeVar("Method", bound=Callable[..., object])


def memoized(method: Method) -> Method:
    """Remember a method's results in its object.

    Caching a bound method instead would make a reference cycle. The collector cannot see how large
    flint's numbers are, and would let hundreds of megabytes of them pile up in a long run.
    """
    name = f"_memo_{method.__name__}"

    @wraps(method)
    def remembering(self: object, *arguments: object) -> object:
        known = self.__dict__.get(name)
        if known is None:
            known = self.__dict__[name] = {}
        value = known.get(arguments, known)
        if value is known:
            value = known[arguments] = method(self, *arguments)
        return value

    return cast(Method, remembering)


if TYPE_CHECKING:
    from functools import cached_property as once
else:

    class once:
        """`cached_property` without the lock that makes it slow before Python 3.12."""

        def __init__(self, method):
            self.method, self.__doc__ = method, method.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self.method.__name__] = self.method(instance)
            return value


__all__ = ["memoized", "memoized_hot", "once"]


def memoized_hot(method: Method) -> Method:
    """The same for a method that is called thousands of times on one object: dearer at first, and then far quicker."""
    return cast(Method, _Hot(method))


class _Hot:
    """Puts the cache in the method's own place, unless that would hide a subclass's method, which calls `super()`."""

    def __init__(self, method: Callable[..., object]) -> None:
        self.method, self.__doc__ = method, method.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> object:
        if instance is None:
            return self
        method = self.method
        name = method.__name__ if getattr(owner, method.__name__) is self else method.__qualname__
        if name not in instance.__dict__:
            instance.__dict__[name] = cache(partial(method, proxy(instance)))
        return instance.__dict__[name]
