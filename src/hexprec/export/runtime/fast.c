/* ---- Balls of doubles ---- */

#define HP_UNIT (DBL_EPSILON / 2)
#define HP_LIBRARY_UNIT (2 * DBL_EPSILON) /* what log, exp, atan2 and their kin may be off by */

typedef struct { double middle, error; } HP(real);
typedef struct { HP(real) real, imag; } HP(complex);

HP_FUNCTION HP(real) HP(ball)(double middle, double error) {
    HP(real) x = {middle, error};
    return x;
}

HP_FUNCTION HP(real) HP(number)(double x) { return HP(ball)(x, 0); }
HP_FUNCTION HP(real) HP(undefined)(void) { return HP(ball)(NAN, NAN); }
HP_FUNCTION HP(real) HP(pi)(void) { return HP(ball)(3.141592653589793, 2 * HP_UNIT); }
HP_FUNCTION HP(real) HP(negate)(HP(real) x) { return HP(ball)(-x.middle, x.error); }
HP_FUNCTION double HP(approximate)(HP(real) x) { return x.middle; }

HP_FUNCTION int HP(sign)(HP(real) x) {
    return x.middle > x.error ? 1 : x.middle < -x.error ? -1 : x.error == 0 ? 0 : HP_UNKNOWN;
}

/* What a product may lose by underflow. An exact zero stays exact, since it decides the side of a cut. */
HP_FUNCTION double hp_underflow(double a, double b) { return a != 0 && b != 0 ? DBL_MIN : 0; }

HP_FUNCTION HP(real) HP(add)(HP(real) a, HP(real) b) {
    double sum = a.middle + b.middle;
    return HP(ball)(sum, a.error + b.error + HP_UNIT * fabs(sum));
}

HP_FUNCTION HP(real) HP(multiply)(HP(real) a, HP(real) b) {
    double product = a.middle * b.middle, upper = fabs(a.middle) + a.error;
    double inherited = upper * b.error + fabs(b.middle) * a.error;
    return HP(ball)(product, inherited + HP_UNIT * fabs(product) + hp_underflow(upper, fabs(b.middle) + b.error));
}

HP_FUNCTION HP(real) HP(divide)(HP(real) a, HP(real) b) {
    double quotient = a.middle / b.middle, lower = fabs(b.middle) - b.error;
    double own = HP_UNIT * fabs(quotient) + hp_underflow(fabs(a.middle) + a.error, 1);
    return lower > 0 ? HP(ball)(quotient, (a.error + fabs(quotient) * b.error) / lower + own) : HP(undefined)();
}

HP_FUNCTION HP(real) HP(root)(HP(real) x) {
    if (HP(sign)(x) < 0) return HP(undefined)();
    if (HP(sign)(x) != 1) return HP(ball)(0, sqrt(x.middle + x.error));
    double root = sqrt(x.middle);
    return HP(ball)(root, x.error / root + HP_UNIT * root);
}

HP_FUNCTION HP(real) HP(real_log)(HP(real) x) {
    if (HP(sign)(x) != 1) return HP(undefined)();
    double logarithm = log(x.middle);
    return HP(ball)(logarithm, x.error / (x.middle - x.error) + HP_LIBRARY_UNIT * fabs(logarithm));
}

/* The argument of a complex number that keeps clear of the negative real axis. */
HP_FUNCTION HP(real) HP(angle)(HP(complex) z) {
    double x = fabs(z.real.middle), y = fabs(z.imag.middle), angle = atan2(z.imag.middle, z.real.middle);
    double error = 1.1 * (y * z.real.error + x * z.imag.error) / (x * x + y * y) + HP_LIBRARY_UNIT * fabs(angle);
    int is_sharp = z.real.error + z.imag.error < 0.01 * (x + y) && x + y < 1e150 && x + y > 1e-140;
    return is_sharp ? HP(ball)(angle, error + 1e-300) : HP(undefined)();
}

HP_FUNCTION HP(complex) HP(exp)(HP(complex) z) {
    double size = exp(z.real.middle);
    double error = (size + DBL_MIN) * (expm1(z.real.error + z.imag.error) + 3 * HP_LIBRARY_UNIT) + DBL_MIN;
    HP(complex) value = {{size * cos(z.imag.middle), error}, {size * sin(z.imag.middle), HP(sign)(z.imag) ? error : 0}};
    return value;
}

/* Li2(w) for |w| <= 1 and Re w <= 1/2, from u = -log(1 - w). It is u - u^2/4 + sum B_2k u^(2k+1)/(2k+1)!,
   and its derivative by u is below 1.5 there. */
HP_FUNCTION HP(complex) HP(dilog_series)(HP(complex) w, HP(complex) u) {
    static const double terms[] = {
        2.395218621026187e-19, -1.0356517612181247e-17, 4.518980029619918e-16, -1.9939295860721074e-14,
        8.921691020456452e-13, -4.0647616451442256e-11, 1.8978869988971e-09, -9.185773074661964e-08,
        4.72411186696901e-06, -0.0002777777777777778, 0.027777777777777776, 1};
    double x = u.real.middle, y = u.imag.middle, p = x * x - y * y, q = 2 * x * y, a = 0, b = 0;
    for (size_t k = 0; k < sizeof terms / sizeof *terms; k++) {
        double next = a * p - b * q + terms[k];
        b = a * q + b * p;
        a = next;
    }
    double error = 1.5 * (u.real.error + u.imag.error) + HP_LIBRARY_UNIT * (fabs(x) + fabs(y));
    HP(complex) value = {{a * x - b * y - p / 4, error}, {a * y + b * x - q / 4, HP(sign)(w.imag) ? error : 0}};
    return value;
}

/* Whether a result has its digits. A part that is only rounding noise is given as 0. */
HP_FUNCTION int HP(is_done)(HP(real) real, HP(real) imag, hp_value *value) {
    double larger = fabs(real.middle) > fabs(imag.middle) ? fabs(real.middle) : fabs(imag.middle);
    value->real = fabs(real.middle) > real.error || fabs(real.middle) > HP_NOISE * larger ? real.middle : 0;
    value->imag = fabs(imag.middle) > imag.error || fabs(imag.middle) > HP_NOISE * larger ? imag.middle : 0;
    return real.error + imag.error <= HP_TOLERANCE * larger && larger <= DBL_MAX;
}
