/* ---- Balls whose middle is the sum of two doubles, with 31 digits (Dekker, Numer. Math. 18 (1971) 224) ---- */

#define HP_PAIR_UNIT (4 * DBL_EPSILON * DBL_EPSILON) /* above the relative error of each operation */

typedef struct { double high, low, error; } HP(real);
typedef struct { HP(real) real, imag; } HP(complex);

/* a + b without any error. */
HP_FUNCTION HP(real) HP(exact_sum)(double a, double b) {
    double sum = a + b, share = sum - a;
    HP(real) x = {sum, (a - (sum - share)) + (b - share), 0};
    return x;
}

/* The result of an operation, from its two parts and the error that it inherits. */
HP_FUNCTION HP(real) HP(ball)(double high, double low, double inherited) {
    HP(real) x = HP(exact_sum)(high, low);
    x.error = inherited + HP_PAIR_UNIT * fabs(x.high);
    return x;
}

HP_FUNCTION int HP(bits)(void) { return 106; }
HP_FUNCTION HP(real) HP(number)(double x) { return HP(exact_sum)(x, 0); }
HP_FUNCTION HP(real) HP(undefined)(void) { return HP(ball)(NAN, NAN, NAN); }
HP_FUNCTION HP(real) HP(pi)(void) { return HP(ball)(3.141592653589793, 1.2246467991473532e-16, 0); }
HP_FUNCTION HP(real) HP(log_two)(void) { return HP(ball)(0.6931471805599453, 2.3190468138462996e-17, 0); }
HP_FUNCTION double HP(approximate)(HP(real) x) { return x.high; }
HP_FUNCTION int HP(is_defined)(HP(real) x) { return x.error <= DBL_MAX; }

/* Sizes and errors are passed as binary logarithms, which suit long numbers too. */
HP_FUNCTION double HP(size_bits)(HP(real) x) { return log2(fabs(x.high) + x.error); }
HP_FUNCTION double HP(error_bits)(HP(real) x) { return log2(x.error); }

HP_FUNCTION HP(real) HP(widened)(HP(real) x, double bits) {
    x.error += exp2(bits);
    return x;
}

HP_FUNCTION int HP(sign)(HP(real) x) {
    return x.high > 2 * x.error ? 1 : x.high < -2 * x.error ? -1 : x.error == 0 ? 0 : HP_UNKNOWN;
}

HP_FUNCTION HP(real) HP(negate)(HP(real) x) {
    HP(real) negative = {-x.high, -x.low, x.error};
    return negative;
}

HP_FUNCTION HP(real) HP(add)(HP(real) a, HP(real) b) {
    HP(real) high = HP(exact_sum)(a.high, b.high), low = HP(exact_sum)(a.low, b.low);
    high = HP(exact_sum)(high.high, high.low + low.high);
    return HP(ball)(high.high, high.low + low.low, a.error + b.error);
}

HP_FUNCTION HP(real) HP(multiply)(HP(real) a, HP(real) b) {
    double product = a.high * b.high, upper = fabs(a.high) + a.error;
    double rest = fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high);
    double inherited = upper * b.error + fabs(b.high) * a.error;
    return HP(ball)(product, rest, inherited + hp_underflow(upper, fabs(b.high) + b.error));
}

HP_FUNCTION HP(real) HP(divide)(HP(real) a, HP(real) b) {
    double quotient = a.high / b.high, lower = fabs(b.high) - b.error;
    double rest = fma(-quotient, b.high, a.high) + (a.low - quotient * b.low);
    double underflow = hp_underflow(fabs(a.high) + a.error, 1);
    if (abs(HP(sign)(b)) != 1) return HP(undefined)();
    return HP(ball)(quotient, rest / b.high, (a.error + underflow + fabs(quotient) * b.error) / lower + underflow);
}

HP_FUNCTION HP(real) HP(root)(HP(real) x) {
    if (HP(sign)(x) < 0) return HP(undefined)();
    if (HP(sign)(x) != 1) return HP(ball)(0, 0, sqrt(fabs(x.high) + x.error));
    double root = sqrt(x.high);
    return HP(ball)(root, (fma(-root, root, x.high) + x.low) / (2 * root), (x.error + DBL_MIN) / root);
}

/* x 2^bits. */
HP_FUNCTION HP(real) HP(scaled)(HP(real) x, int bits) {
    return abs(bits) < 1000 ? HP(multiply)(x, HP(number)(ldexp(1, bits))) : HP(undefined)();
}
