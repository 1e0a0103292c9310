import pytest

from hexprec.memo import memoized, memoized_hot


@pytest.mark.parametrize("remembering", [memoized, memoized_hot])
def test_a_remembered_method_does_not_hide_the_one_that_overrides_it(remembering):
    calls = []

    class Base:
        @remembering
        def value(self, x):
            calls.append(x)
            return x

    class Child(Base):
        def value(self, x):
            return -super().value(x)

    child, base = Child(), Base()
    assert [child.value(1), child.value(1), child.value(2), base.value(1), base.value(1)] == [-1, -1, -2, 1, 1]
    assert calls == [1, 2, 1]
