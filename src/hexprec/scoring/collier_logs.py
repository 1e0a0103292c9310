"""The verdict on a block of COLLIER's `CheckOut.cll`. Nothing is fitted: the file states the settings.

Only the blocks of derivatives state none. They have those of another block, which a branch must bear out.
"""

from collections.abc import Mapping

from hexprec.exact.numbers import ONE, ZERO
from hexprec.scoring.logs import UNSTATED, Judged, LogJudge
from hexprec.scoring.shifts import Shifts, logarithm, poles_of

_POWER = "it grows like a power of 1/m as its small masses m go to zero, and COLLIER defines no value for that"


class CollierJudge(LogJudge):
    def __post_init__(self) -> None:
        super().__post_init__()
        scale_uv, scale_ir = (self.settings.get(name, ONE) for name in ("muUV2", "muIR2"))
        uv, ir1, ir2 = (self.settings.get(name, ZERO) for name in ("deltaUV", "deltaIR1", "deltaIR2"))
        self._stated = Shifts(uv + logarithm(scale_uv / scale_ir, self.digits), ir1, ir2)

    def branch(self, name: str) -> Judged:
        branches = self.logged.values
        if branches[name].keys() == {"d00"}:  # COLLIER heads the block of a DB11 with "DB00" too
            renamed = {branch: {"d11": texts["d00"]} for branch, texts in branches.items() if "d00" in texts}
            branches = renamed if self._is_one_right(renamed) else branches
        tables = self.tables(branches[name])
        if any(table.reference.grows_in_the_limit for table in tables.each):
            return self.declined(_POWER)
        verdicts = self.verdicts(tables, self._stated)
        is_stated = "muUV2" in self.settings and not any(key[0] == "d" for key in branches[name])
        has_poles = not is_stated and any(each.uv.size or each.is_infrared for each in poles_of(verdicts))
        if has_poles and not self._is_one_right(branches):
            return self.declined(UNSTATED)
        return self.judged(tables, verdicts)

    def _is_one_right(self, branches: Mapping[str, Mapping[str, str]]) -> bool:
        return any(self.are_right(self.verdicts(self.tables(texts), self._stated)) for texts in branches.values())
