"""A cache for methods that ends with its object."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def memoized(method: Method) -> Method:
    """Remember a method's results in its object.

    Caching a bound method instead would make a reference cycle. The collector cannot see how large
    flint's numbers are, and would let hundreds of megabytes of them pile up in a long run.
    """
    name = f"_memo_{method.__name__}"

    @wraps(method)
    def remembering(self: Any, *arguments: Any) -> Any:
        try:
            return self.__dict__[name][arguments]
        except KeyError:
            pass
        value = self.__dict__.setdefault(name, {})[arguments] = method(self, *arguments)
        return value

    return cast(Method, remembering)
