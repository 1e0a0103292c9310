/* ---- Logarithms, exponentials and the dilogarithm's series, from the four operations and the root ---- */

HP_FUNCTION HP(complex) HP(complex_multiply)(HP(complex) a, HP(complex) b);
HP_FUNCTION HP(complex) HP(complex_divide)(HP(complex) a, HP(complex) b);

/* How often an argument is halved before its series is summed. */
HP_FUNCTION int HP(halvings)(void) { return 2 + (int)sqrt(HP(bits)() / 64.0); }

/* The terms that a series needs if each is 2^bits of the one before, or 0 if that is too slow to be meant. */
HP_FUNCTION int HP(terms)(double bits) { return bits < -0.9 ? 1 + (int)(HP(bits)() / -bits) : 0; }

/* t + sign t^3/3 + t^5/5 + ..., which is atanh or atan. */
HP_FUNCTION HP(real) HP(odd_series)(HP(real) t, int sign) {
    HP(real) sum = t, square = HP(multiply)(t, sign < 0 ? HP(negate)(t) : t);
    double bits = HP(size_bits)(t);
    int terms = HP(terms)(2 * bits);
    for (int k = 1; k < terms; k++) {
        t = HP(multiply)(t, square);
        sum = HP(add)(sum, HP(divide)(t, HP(number)(2 * k + 1)));
    }
    return terms ? HP(widened)(sum, (2 * terms + 1) * bits) : HP(undefined)();
}

/* log x = 2 atanh((x - 1)/(x + 1)), once powers of two and roots have taken x close to 1. */
HP_FUNCTION HP(real) HP(real_log)(HP(real) x) {
    if (HP(sign)(x) != 1 || !(fabs(HP(size_bits)(x)) < 1e9)) return HP(undefined)();
    int twos = (int)floor(HP(size_bits)(x) + 0.5), roots = HP(halvings)();
    x = HP(scaled)(x, -twos);
    for (int k = 0; k < roots; k++) x = HP(root)(x);
    HP(real) t = HP(divide)(HP(add)(x, HP(number)(-1)), HP(add)(x, HP(number)(1)));
    return HP(add)(HP(scaled)(HP(odd_series)(t, 1), roots + 1), HP(multiply)(HP(number)(twos), HP(log_two)()));
}

/* The argument of a complex number that keeps clear of the negative real axis. Adding |z| to z halves it. */
HP_FUNCTION HP(real) HP(angle)(HP(complex) z) {
    HP(real) x = z.real, square = HP(multiply)(z.imag, z.imag);
    int halvings = HP(halvings)() + 2;
    for (int k = 0; k < halvings; k++) {
        HP(real) modulus = HP(root)(HP(add)(HP(multiply)(x, x), square));
        x = HP(sign)(x) < 0 ? HP(divide)(square, HP(add)(modulus, HP(negate)(x))) : HP(add)(modulus, x);
    }
    return HP(scaled)(HP(odd_series)(HP(divide)(z.imag, x), -1), halvings);
}

HP_FUNCTION double HP(complex_size_bits)(HP(complex) z) {
    return HP(size_bits)(HP(add)(HP(multiply)(z.real, z.real), HP(multiply)(z.imag, z.imag))) / 2;
}

/* A sum with the bound on the terms that it leaves out. That of a real series stays real. */
HP_FUNCTION HP(complex) HP(with_tail)(HP(complex) sum, int is_real, double bits) {
    HP(complex) value = {HP(widened)(sum.real, bits), is_real ? sum.imag : HP(widened)(sum.imag, bits)};
    return value;
}

/* Taylor's series at z/2^n, squared n times. */
HP_FUNCTION HP(complex) HP(exp)(HP(complex) z) {
    HP(complex) term = {HP(number)(1), HP(number)(0)}, sum = term, undefined = {HP(undefined)(), HP(undefined)()};
    double bits = HP(complex_size_bits)(z);
    if (!(bits < 40)) return undefined;
    int halvings = 2 * HP(halvings)() + (bits > 0 ? (int)ceil(bits) : 0), terms = HP(terms)(bits - halvings);
    z.real = HP(scaled)(z.real, -halvings), z.imag = HP(scaled)(z.imag, -halvings);
    for (int k = 1; k <= terms; k++) {
        term = HP(complex_multiply)(term, z);
        term.real = HP(divide)(term.real, HP(number)(k)), term.imag = HP(divide)(term.imag, HP(number)(k));
        sum.real = HP(add)(sum.real, term.real), sum.imag = HP(add)(sum.imag, term.imag);
    }
    sum = HP(with_tail)(sum, !HP(sign)(z.imag), (terms + 1) * (bits - halvings));
    for (int k = 0; k < halvings; k++) sum = HP(complex_multiply)(sum, sum);
    return sum;
}

/* Li2(w) for |w| <= 1 and Re w <= 1/2, with u = -log(1 - w). There y = w/(2 - w) = tanh(u/2) has |y|^2 <= 1/3, and
   Li2(w) + u^2/4 is the integral of 2 atanh(y)/(y (1 - y^2)), or 2 sum_k (1 + 1/3 + ... + 1/(2k+1)) y^(2k+1)/(2k+1). */
HP_FUNCTION HP(complex) HP(dilog_series)(HP(complex) w, HP(complex) u) {
    HP(complex) divisor = {HP(add)(HP(number)(2), HP(negate)(w.real)), HP(negate)(w.imag)};
    HP(complex) power = HP(complex_divide)(w, divisor), square = HP(complex_multiply)(power, power);
    HP(complex) sum = HP(complex_multiply)(u, u), undefined = {HP(undefined)(), HP(undefined)()};
    HP(real) harmonic = HP(number)(0);
    double bits = HP(complex_size_bits)(power);
    int terms = HP(terms)(2 * bits);
    sum.real = HP(negate)(HP(scaled)(sum.real, -2)), sum.imag = HP(negate)(HP(scaled)(sum.imag, -2));
    for (int k = 0; k < terms; k++) {
        HP(real) odd = HP(number)(2 * k + 1);
        harmonic = HP(add)(harmonic, HP(divide)(HP(number)(2), odd));
        HP(real) weight = HP(divide)(harmonic, odd);
        sum.real = HP(add)(sum.real, HP(multiply)(weight, power.real));
        if (HP(sign)(w.imag)) sum.imag = HP(add)(sum.imag, HP(multiply)(weight, power.imag));
        power = HP(complex_multiply)(power, square);
    }
    return terms ? HP(with_tail)(sum, !HP(sign)(w.imag), (2 * terms + 1) * bits + 1) : undefined;
}
