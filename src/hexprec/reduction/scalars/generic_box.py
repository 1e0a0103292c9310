"""D0 in sixteen dilogarithms, for a Cayley matrix in general position with `Im Y < 0`.

Let `e_0 - rho e_1` and `e_2 - sigma e_3` be null vectors of Y. The quadratic form Q is then linear
along each, and two of the three integrations are Stokes' theorem. They leave the four edges ij from
lines 0, 1 to lines 2, 3,

    D0 = rho sigma sum_ij (-1)^(i+j) integral of log Q_ij(x) / P(x) dx + residues,

where `Q_ij(x) = Q(x a_i e_i + a_j e_j)` with `a = (1, rho, 1, sigma)`, and `x P = Q_02 Q_13 - Q_03 Q_12`.
The coordinate `x = (x_0 + x_1/rho) / (x_2 + x_3/sigma)` is complex, so a zero of P is a straight
segment in the space of Feynman parameters. If that meets the simplex, it adds a residue.
"""

from collections.abc import Mapping, Sequence

from hexprec.balls.value import Series
from hexprec.exact.numbers import Gaussian
from hexprec.kinematics.minors import Lines
from hexprec.reduction.scalars.arithmetic import Arithmetic, Number
from hexprec.reduction.scalars.edge import Alphabet, Factored, G, Letter, roots

QuadraticForm = Mapping[tuple[int, int], Number]
"""The coefficient of `x_i x_j` in Q, for `i <= j`."""

_FACES = (1, 2, 3), (0, 2, 3), (0, 1, 3), (0, 1, 2)
_EDGES = (0, 2), (0, 3), (1, 2), (1, 3)


def form_of(alphabet: Alphabet, lines: Lines) -> QuadraticForm:
    number, Y = alphabet.arith.number, alphabet.Y
    pairs = [(a, b) for a in range(4) for b in range(a, 4)]
    return {(a, b): number(Y[lines[a]][lines[b]] if a < b else alphabet.mass2(lines[a])) for a, b in pairs}


def generic_box(arith: Arithmetic, form: QuadraticForm) -> tuple[Number, list[Number]]:
    return _Box(arith, form).factor_and_sum()


def unshifted_box(alphabet: Alphabet, lines: Lines) -> Series | None:
    """The formula at Y itself, which holds by continuity if every side in it can be decided. Else None.

    Real masses nearly always put something on a cut, so it is tried only if both null vectors see a width.
    """
    wide = [line for line in lines if type(alphabet.Y[line][line]) is Gaussian]
    if len(wide) < 2:
        return None
    arith, others = alphabet.arith, [line for line in lines if line not in wide[:2]]
    order = wide[0], others[0], others[1], wide[1]
    return arith.attempt(lambda: generic_box(arith, form_of(alphabet, order)), arith.bits + 48)


class _Box:
    def __init__(self, arith: Arithmetic, form: QuadraticForm) -> None:
        self.arith, self.Y = arith, form
        self.rho, self.sigma = self._roots(1, 0)[0], self._roots(3, 2)[0]
        leads = arith.lower_log(form[0, 0]), arith.lower_log(form[1, 1])
        self.edges = {
            (i, j): Factored(leads[i], 0, [Letter(x, arith.log(x)) for x in self._roots(i, j)]) for i, j in _EDGES
        }
        self.scaled = dict(self.Y)
        for i, j in (*_EDGES, (1, 1), (3, 3)):
            for line in i, j:
                if line % 2:
                    self.scaled[i, j] *= self.rho if line == 1 else self.sigma

    def _roots(self, i: int, j: int) -> tuple[Number, Number]:
        """The zeros of `Q(-y e_i + e_j)`."""
        a, b, c = self.Y[i, i], self.Y[min(i, j), max(i, j)], self.Y[j, j]
        return roots(self.arith, a, b, c, self.arith.sqrt(b * b - (a + a) * (c + c)))

    def factor_and_sum(self) -> tuple[Number, list[Number]]:
        arith, y = self.arith, self.scaled
        p2 = y[0, 0] * (y[1, 3] - y[1, 2]) + y[1, 1] * (y[0, 2] - y[0, 3])
        p0 = y[3, 3] * (y[0, 2] - y[1, 2]) + y[2, 2] * (y[1, 3] - y[0, 3])
        p1 = (y[0, 0] - y[1, 1]) * (y[3, 3] - y[2, 2]) + y[0, 2] * y[1, 3] - y[0, 3] * y[1, 2]
        root = arith.sqrt(p1 * p1 - p2 * p0 * 4)
        twice_log_sigma = arith.log(self.sigma) * 2
        for i in 0, 1:
            self.edges[i, 3] = Factored(self.edges[i, 3].lead + twice_log_sigma, 0, self.edges[i, 3].letters)
        minus, plus = roots(arith, p2, p1, p0, root)
        return self.rho * self.sigma / root, [self._pole(minus) - self._pole(plus)]

    def _pole(self, alpha: Number) -> Number:
        """All that the zero of P at `x = -alpha` contributes."""
        arith = self.arith
        turned, over = alpha * self.rho, alpha / self.sigma
        ratios = {(0, 2): alpha, (0, 3): over, (1, 2): turned, (1, 3): over * self.rho}
        G02, G03, G12, G13 = (G(arith, self.edges[e], Letter(ratios[e], arith.log(ratios[e]))) for e in _EDGES)
        total = G02 - G03 - G12 + G13
        # The pole is the line sum_k c_k x_k = 0. It crosses the face x_k = 0 if the other three c surround 0.
        turn = {edge: arith.side(ratio) for edge, ratio in ratios.items()}
        turn |= {(0, 1): -arith.side(self.rho), (2, 3): -arith.side(self.sigma)}
        crossed = [k for k, (u, v, w) in enumerate(_FACES) if turn[u, v] == turn[v, w] == -turn[u, w]]
        if not crossed:
            return total
        c = [self.rho * self.sigma, self.sigma, turned * self.sigma, turned]
        start, end = (self._crossing(c, _FACES[k], turn[_FACES[k][0], _FACES[k][1]]) for k in crossed)
        return total + self._residue(alpha, crossed, start, end)

    def _crossing(self, c: Sequence[Number], face: Sequence[int], sign: int) -> dict[int, Number]:
        """The positive Feynman parameters on a face that solve `sum_k c_k x_k = 0`."""
        real, imag = ({k: part(c[k]) for k in face} for part in (self.arith.real, self.arith.imag))
        u, v, w = face
        cycles = (u, v, w), (v, w, u), (w, u, v)
        return {k: (real[a] * imag[b] - imag[a] * real[b]) * sign for k, a, b in cycles}

    def _residue(self, alpha: Number, crossed: list[int], start: dict[int, Number], end: dict[int, Number]) -> Number:
        """On the pole, Q is a function S of `x_1/x_0` times a function T of `x_3/x_2`.

        Each end of the segment adds `log S` if it lies on a face `x_0 x_1 = 0`, and `log T` otherwise.
        Both logarithms are continuous along the segment, and their sum is `log Q`.
        """
        arith, y = self.arith, self.scaled
        weights = {2: self.sigma, 3: arith.one}
        corners = {j: ((y[0, 0] * alpha - y[0, j]) * alpha + y[j, j]) * weights[j] for j in weights}

        def linear(form: dict[int, Number], x: dict[int, Number]) -> Number:
            first, *rest = (x[j] * form[j] for j in form if j in x)
            return sum(rest, first)

        def log_Q(x: dict[int, Number]) -> Number:
            terms = [linear({j: self.Y[i, j] for j in x if j >= i}, x) * x[i] for i in x]
            return arith.lower_log(sum(terms[1:], terms[0])) - arith.log(linear(weights, x) / self.sigma) * 2

        log_T = arith.log(linear(corners, end) / linear(corners, start))
        log_T -= arith.log(linear(weights, end) / linear(weights, start))
        if crossed[0] < 2:
            log_T += log_Q(start)
        face = crossed[1]
        orientation = arith.side(self.sigma if face < 2 else self.rho) * (1 if face in (1, 2) else -1)
        return arith.i_pi * (-2 * orientation) * (log_Q(end) - log_T if face < 2 else log_T)
