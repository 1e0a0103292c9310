/* ---- Complex functions on their principal branches. A ball that reaches across a cut has no value. ---- */

HP_FUNCTION HP(real) HP(subtract)(HP(real) a, HP(real) b) { return HP(add)(a, HP(negate)(b)); }
HP_FUNCTION HP(real) HP(half)(HP(real) x) { return HP(multiply)(x, HP(number)(0.5)); }

HP_FUNCTION HP(complex) HP(parts)(HP(real) real, HP(real) imag) {
    HP(complex) z = {real, imag};
    return z;
}

HP_FUNCTION HP(real) HP(norm)(HP(complex) z) {
    return HP(add)(HP(multiply)(z.real, z.real), HP(multiply)(z.imag, z.imag));
}

HP_FUNCTION HP(complex) HP(complex_negate)(HP(complex) z) { return HP(parts)(HP(negate)(z.real), HP(negate)(z.imag)); }

HP_FUNCTION HP(complex) HP(one_minus)(HP(complex) z) {
    return HP(parts)(HP(subtract)(HP(number)(1), z.real), HP(negate)(z.imag));
}

HP_FUNCTION HP(complex) HP(complex_multiply)(HP(complex) a, HP(complex) b) {
    if (!HP(sign)(a.imag) && !HP(sign)(b.imag)) return HP(parts)(HP(multiply)(a.real, b.real), a.imag);
    return HP(parts)(HP(subtract)(HP(multiply)(a.real, b.real), HP(multiply)(a.imag, b.imag)),
                     HP(add)(HP(multiply)(a.real, b.imag), HP(multiply)(a.imag, b.real)));
}

HP_FUNCTION HP(complex) HP(complex_divide)(HP(complex) a, HP(complex) b) {
    HP(real) divisor = b.real;
    if (HP(sign)(b.imag)) a = HP(complex_multiply)(a, HP(parts)(b.real, HP(negate)(b.imag))), divisor = HP(norm)(b);
    return HP(parts)(HP(divide)(a.real, divisor), HP(divide)(a.imag, divisor));
}

HP_FUNCTION int HP(crosses_cut)(HP(complex) z) {
    return HP(sign)(z.imag) == 0 ? HP(sign)(z.real) == HP_UNKNOWN
                                 : HP(sign)(z.imag) == HP_UNKNOWN && HP(sign)(z.real) != 1;
}

HP_FUNCTION HP(complex) HP(sqrt)(HP(complex) z) {
    int is_left = HP(sign)(z.real) < 0;
    if (HP(crosses_cut)(z)) return HP(parts)(HP(undefined)(), HP(undefined)());
    HP(real) larger = is_left ? HP(negate)(z.real) : z.real, smaller = z.imag;
    if (HP(sign)(z.imag)) larger = HP(half)(HP(add)(HP(root)(HP(norm)(z)), larger));
    larger = HP(root)(larger);
    if (HP(sign)(z.imag)) smaller = HP(half)(HP(divide)(z.imag, larger));
    if (!is_left) return HP(parts)(larger, smaller);
    return HP(sign)(z.imag) < 0 ? HP(complex_negate)(HP(parts)(smaller, larger)) : HP(parts)(smaller, larger);
}

HP_FUNCTION HP(complex) HP(log)(HP(complex) z) {
    if (HP(crosses_cut)(z)) return HP(parts)(HP(undefined)(), HP(undefined)());
    if (HP(sign)(z.imag)) return HP(parts)(HP(half)(HP(real_log)(HP(norm)(z))), HP(angle)(z));
    if (HP(sign)(z.real) < 0) return HP(parts)(HP(real_log)(HP(negate)(z.real)), HP(pi)());
    return HP(parts)(HP(real_log)(z.real), z.imag);
}

/* One map takes z to where the series serves:
   Li2(z) = pi^2/6 - log(z) log(1 - z) - Li2(1 - z) = -pi^2/6 - log(-z)^2/2 - Li2(1/z). */
HP_FUNCTION HP(complex) HP(dilog)(HP(complex) z) {
    double x = HP(approximate)(z.real), y = HP(approximate)(z.imag);
    int reflects = x > 0.5 && (1 - x) * (1 - x) + y * y <= 1, inverts = !reflects && x * x + y * y > 1;
    HP(complex) w = reflects ? HP(one_minus)(z) : z, logarithms;
    if (inverts) w = HP(complex_divide)(HP(parts)(HP(number)(1), HP(number)(0)), z);
    HP(complex) u = HP(complex_negate)(HP(log)(HP(one_minus)(w))), series = HP(dilog_series)(w, u);
    if (!reflects && !inverts) return series;
    HP(real) constant = HP(divide)(HP(multiply)(HP(pi)(), HP(pi)()), HP(number)(reflects ? 6 : -6));
    if (reflects) {
        logarithms = HP(complex_multiply)(u, HP(log)(w));
    } else {
        logarithms = HP(log)(HP(complex_negate)(z));
        logarithms = HP(complex_multiply)(logarithms, logarithms);
        logarithms = HP(complex_negate)(HP(parts)(HP(half)(logarithms.real), HP(half)(logarithms.imag)));
    }
    return HP(parts)(HP(subtract)(HP(add)(constant, logarithms.real), series.real),
                     HP(subtract)(logarithms.imag, series.imag));
}
