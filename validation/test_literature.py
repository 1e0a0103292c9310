"""Known results, derived from their integrals as closed forms and series."""

from hexprec import expression

TRIANGLE = "C0[0, 0, s, m^2, m^2, m^2]"


def test_the_heavy_top_series_of_higgs_to_gluons():
    """Spira, Djouadi, Graudenz and Zerwas, Nucl. Phys. B453 (1995) 17, with `tau = s/(4 m^2)`."""
    series = expression(f"6 m^2/s (1 - (s - 4 m^2)/2 {TRIANGLE})").series("m", 6, at="infinity")
    assert series == expression("1 + 7 tau/30 + 2 tau^2/21 + 26 tau^3/525 /. tau -> s/(4 m^2)")


def test_the_w_loop_of_higgs_to_photons():
    """Ellis, Gaillard and Nanopoulos, Nucl. Phys. B106 (1976) 292."""
    loop = expression(f"-(2 + 12 m^2/s - 12 m^2/s (s - 2 m^2) {TRIANGLE})")
    assert loop.series("m", 0, at="infinity") == -7


def test_the_vacuum_polarisation():
    """In units of `alpha/pi`: Uehling's term `-s/(15 m^2)`, and the logarithm at high energy."""
    loop = expression("(2 (D - 2) A0[m^2] - ((D - 2) s + 4 m^2) B0[s, m^2, m^2])/(2 (D - 1) s)")
    subtracted = loop + expression("B0[0, m^2, m^2]/3")
    assert subtracted.series("s", 2) == expression("-s/(15 m^2) - s^2/(140 m^4)")
    assert subtracted.series("m", 0) == expression("-(Log[-1/s] + 2 Log[m])/3 - 5/9")


def test_schwingers_term():
    """`F2(0) = alpha/(2 pi)`, from the vertex in units of `alpha/pi`."""
    point = "m^2, 0, m^2, 0, m^2, m^2"
    assert str(expression(f"2 m^2 (C1[{point}] + C11[{point}] + C12[{point}])").closed_form()) == "1/2"


def test_the_rho_parameter():
    """Veltman, Nucl. Phys. B123 (1977) 89: the function of the doublet's squared masses."""
    loop = expression("4 (B00[0, t, t] + B00[0, b, b] - 2 B00[0, t, b])")
    assert loop.closed_form() == expression("-(t + b) + 2 t b/(t - b) (Log[t] - Log[b])")
    assert loop.series("b", 0) == expression("-t")


def test_the_inami_lim_function_of_the_mixing_box():
    """Inami and Lim, Prog. Theor. Phys. 65 (1981) 297, in the 't Hooft-Feynman gauge with `M_W = 1`."""

    def box(a, b):
        point = f"0, 0, 0, 0, 0, 0, {a}, {b}, 1, 1"
        return f"((4 + {a} {b}) D00[{point}] - 2 {a} {b} D0[{point}])"

    loop = expression(f"-({box('x', 'x')} - 2 {box('x', '(0)')} + {box('(0)', '(0)')})")
    assert loop.closed_form() == expression("(4 x - 11 x^2 + x^3)/(4 (1 - x)^2) - 3 x^3 Log[x]/(2 (1 - x)^3)")


def test_the_euler_heisenberg_limit():
    """The amplitude of four photons of one helicity; Karplus and Neuman, Phys. Rev. 83 (1951) 776."""
    boxes = " + ".join(f"D0[0, 0, 0, 0, {pair}, m^2, m^2, m^2, m^2]" for pair in ("s, t", "s, u", "t, u"))
    series = expression(f"1 - 2 m^4 ({boxes}) /. u -> -s - t").series("m", 4, at="infinity")
    assert series == expression("-(s^2 + t^2 + u^2)/(120 m^4) /. u -> -s - t")
