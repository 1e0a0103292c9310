"""The names that each tool has for things, in one table for each tool. The readers know only what they mean."""

from collections.abc import Mapping
from difflib import get_close_matches
from enum import Enum, auto
from typing import NamedTuple

from hexprec.integrand.calls import LOOP_FUNCTION
from hexprec.symbolic.functions import FUNCTIONS


class Meaning(Enum):
    """A call that needs more than a formula in its arguments."""

    DETERMINANT = auto()
    REPLACEMENT = auto()
    SUM = auto()
    SUM_OVER = auto()
    DERIVATIVE = auto()
    SERIES = auto()
    UV_PARTS = auto()
    """Each integral becomes its ultraviolet pole."""
    UV_POLE = auto()
    """The ultraviolet pole of the whole."""
    INTEGRAL = auto()
    INTEGRAL_OF_LINES = auto()
    INTEGRAL_OF_LOOP_TERMS = auto()
    """`I Pi^2` times the integral of those terms that hold the loop momentum."""
    COEFFICIENT_OF_LINES = auto()
    PROPAGATORS = auto()
    STANDARD_PROPAGATORS = auto()
    PROPAGATOR = auto()
    STANDARD_PROPAGATOR = auto()
    PRODUCT = auto()
    COMPONENT = auto()
    METRIC = auto()


class Dialect(NamedTuple):
    meanings: Mapping[str, Meaning] = {}
    aliases: Mapping[str, str] = {}
    """Other names of the `FUNCTIONS`."""
    formulas: Mapping[tuple[str, int], str] = {}
    """By its name and its number of arguments, a function as a formula in a and b."""
    wrappers: str = ""
    """Functions that change no value."""
    idle_options: str = ""
    idle_statements: str = ""
    refused: Mapping[str, str] = {}
    """Names, and why they cannot be read."""


_DIRAC = "hexprec has no Dirac matrices. Take the traces first, or project onto form factors, as with DiracSimplify"
_EPSILON = "hexprec has no epsilon tensor. Contract pairs of them first, or take it outside the integral"
_FOUR = "this is four-dimensional, but hexprec's vectors have d dimensions. Use FVD and MTD, as ChangeDimension gives"
_SUBSPACE = "this lives in a part of space only. Write it with the d-dimensional SPD, FVD and MTD"

MATHEMATICA = Dialect(
    meanings={
        "Det": Meaning.DETERMINANT,
        "Sum": Meaning.SUM,
        "D": Meaning.DERIVATIVE,
        "Series": Meaning.SERIES,
    },
    formulas={
        ("Log", 2): "Log[b]/Log[a]",
        ("Log10", 1): "Log[a]/Log[10]",
        ("ArcTan", 2): "-I Log[(a + I b)/Sqrt[a^2 + b^2]]",
        ("PolyGamma", 1): "PolyGamma[0, a]",
        ("Power", 2): "a^b",
        ("Rational", 2): "a/b",
        ("Complex", 2): "a + I b",
    },
    wrappers="Simplify FullSimplify Expand ExpandAll Factor Collect Together Apart Cancel Normal Evaluate Chop Print "
    "InputForm StandardForm TraditionalForm HoldForm",
    idle_options="Assumptions",
    idle_statements="Needs Install Clear ClearAll",
)
PYTHON = Dialect(
    meanings={"det": Meaning.DETERMINANT},
    aliases={"ln": "Log", "real": "Re", "imag": "Im", "conj": "Conjugate"},
    formulas={("log", 2): "Log[a]/Log[b]", ("log10", 1): "Log[a]/Log[10]"},
    wrappers="print simplify expand factor together",
)
FORTRAN_AND_C = Dialect(
    aliases={"dble": "Re", "dimag": "Im", "aimag": "Im", "conjg": "Conjugate", "dconjg": "Conjugate"}
    | {"dsqrt": "Sqrt", "dlog": "Log"},
    formulas={("Sqr", 1): "a^2", ("AbsSqr", 1): "Abs[a]^2"},
)
FORMCALC = Dialect(
    meanings={"SumOver": Meaning.SUM_OVER},
    formulas={("Den", 2): "1/(a - b)", ("Li2", 1): "PolyLog[2, a]"},
    idle_statements="ClearCache",
    refused=dict.fromkeys(("DiracChain", "WeylChain"), _DIRAC),
)
FEYNCALC = Dialect(
    meanings={
        **dict.fromkeys(("TID", "ToPaVe", "OneLoop", "PaXEvaluate"), Meaning.INTEGRAL_OF_LOOP_TERMS),
        "PaXEvaluateUVIRSplit": Meaning.INTEGRAL_OF_LOOP_TERMS,
        "PaXEvaluateUV": Meaning.UV_POLE,
        "PaVeUVPart": Meaning.UV_PARTS,
        "GenPaVe": Meaning.COEFFICIENT_OF_LINES,
        "FAD": Meaning.PROPAGATORS,
        "SFAD": Meaning.STANDARD_PROPAGATORS,
        "FeynAmpDenominator": Meaning.PRODUCT,
        "PropagatorDenominator": Meaning.PROPAGATOR,
        "PD": Meaning.PROPAGATOR,
        "StandardPropagatorDenominator": Meaning.STANDARD_PROPAGATOR,
        "FVD": Meaning.COMPONENT,
        "MTD": Meaning.METRIC,
        "FCReplaceD": Meaning.REPLACEMENT,
    },
    formulas={("SmallVariable", 1): "a"},
    wrappers="PaVeReduce PaVeOrder ToPaVe2 FCE FCI FeynCalcExternal FeynCalcInternal ExpandScalarProduct Contract "
    "Factor1 Factor2 Collect2 ChangeDimension FDS FeynAmpDenominatorSimplify FeynAmpDenominatorCombine "
    "FeynAmpDenominatorSplit ApartFF MomentumExpand MomentumCombine",
    idle_options="PaVeAutoOrder PaVeAutoReduce PaVeOrderList BReduce B0Unique A0ToB0 Factoring FCE FCI FCVerbose "
    "ToPaVe GenPaVe UsePaVeBasis PaVeToABCD Collecting Contract ApartFF FDS ToSFAD ExpandScalarProduct Check "
    "PaXC0Expand PaXD0Expand PaXAnalytic PaXSubstituteEpsilon PaXDiscExpand PaXKallenExpand PaXKibbleExpand "
    "PaXSimplifyEpsilon TimeConstrained PaVeOrder",
    idle_statements="FCClearScalarProducts",
    refused={
        **dict.fromkeys(("GA", "GAD", "GS", "GSD", "DiracGamma", "DiracTrace", "DiracSigma", "Spinor"), _DIRAC),
        **dict.fromkeys((f"Spinor{x}{bar}{d}" for x in "UV" for bar in ("", "Bar") for d in ("", "D")), _DIRAC),
        **dict.fromkeys(("Eps", "LC", "LCD"), _EPSILON),
        **dict.fromkeys(("FV", "MT"), _FOUR),
        **dict.fromkeys(("CFAD", "CV", "CVD", "CSP", "CSPD", "TC", "SPE", "FVE", "MTE"), _SUBSPACE),
        "GFAD": "write this propagator as a plain divisor, such as 1/(SPD[k] - m^2)",
    },
)
PACKAGE_X = Dialect(
    meanings={
        "LoopIntegrate": Meaning.INTEGRAL_OF_LINES,
        "LoopRefineSeries": Meaning.SERIES,
        "LTensor": Meaning.COMPONENT,
    },
    aliases={"Kallen\\[Lambda]": "Kallen"},
    wrappers="LoopRefine DiscExpand KallenExpand C0Expand D0Expand",
    idle_options="Organization Analytic ExplicitC0 Cancel Apart",
    refused=dict.fromkeys(("Spur", "DiracMatrix", "FermionLine", "FermionLineProduct"), _DIRAC),
)
HEXPREC = Dialect(meanings={"LoopIntegral": Meaning.INTEGRAL})
_ALL = MATHEMATICA, PYTHON, FORTRAN_AND_C, FORMCALC, FEYNCALC, PACKAGE_X, HEXPREC

METRIC_NAMES = "MetricG", "\\[DoubleStruckG]", "\\[MathematicalDoubleStruckG]"
"""Package-X writes the metric as a tensor with one of these names."""

MEANINGS = {name: meaning for dialect in _ALL for name, meaning in dialect.meanings.items()}
NAMES = {written: name for name, function in FUNCTIONS.items() for written in (name, name.lower(), function.python)}
NAMES |= {name: usual for dialect in _ALL for name, usual in dialect.aliases.items()}
FORMULAS = {call: formula for dialect in _ALL for call, formula in dialect.formulas.items()}
REFUSED = {name: why for dialect in _ALL for name, why in dialect.refused.items()}
WRAPPERS = {name for dialect in _ALL for name in dialect.wrappers.split()}
IDLE_OPTIONS = {name for dialect in _ALL for name in dialect.idle_options.split()}
IDLE_STATEMENTS = {name for dialect in _ALL for name in dialect.idle_statements.split()}
KNOWN_FUNCTIONS = {*MEANINGS, *NAMES, *(name for name, _ in FORMULAS), *WRAPPERS}
_USUAL_INTEGRALS = ["A0", "B0", "B1", "B00", "B11", "DB0", "C0", "D0", "B0i", "C0i", "D0i", "PaVe", "ScalarC0"]


def suggestion(name: str) -> str:
    """Words that point to the known function of which a name may be a misspelling, if there is one.

    >>> suggestion("dB0"), suggestion("MSf2")
    (' Did you mean the function DB0?', '')
    """
    known = {each.lower(): each for each in sorted([*KNOWN_FUNCTIONS, *_USUAL_INTEGRALS], reverse=True) if each != "D"}
    spellings = name.upper(), name.capitalize(), name.upper().replace("O", "0")
    close = [x for x in spellings if LOOP_FUNCTION.fullmatch(x)]
    close += [known[x] for x in get_close_matches(name.lower(), known, n=1, cutoff=0.75)]
    return f" Did you mean the function {close[0]}?" if close else ""
