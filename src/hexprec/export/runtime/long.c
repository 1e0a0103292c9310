/* ---- Balls whose middle has up to 8,192 bits ---- */

#ifdef __SIZEOF_INT128__
typedef uint64_t hp_limb;
__extension__ typedef unsigned __int128 hp_two_limbs;
#else
typedef uint32_t hp_limb;
typedef uint64_t hp_two_limbs;
#endif
enum { HP_LIMB_BITS = 8 * sizeof(hp_limb), HP_MOST_BITS = 8192, HP_MOST_LIMBS = HP_MOST_BITS / HP_LIMB_BITS + 1 };

/* The middle is sign * sum_i limb[i] B^(lowest + i), with B = 2^HP_LIMB_BITS. Its modulus and the error are kept as
   binary logarithms, since they may lie far beyond the range of doubles. */
typedef struct {
    int sign, length;
    int64_t lowest;
    double modulus, error;
    hp_limb limb[HP_MOST_LIMBS];
} HP(real);
typedef struct { HP(real) real, imag; } HP(complex);

static __thread int hp_precision; /* in bits */

HP_FUNCTION int HP(bits)(void) { return hp_precision; }

/* log2(2^a + 2^b). */
static inline double hp_log_sum(double a, double b) {
    double larger = a > b ? a : b, gap = fabs(a - b);
    if (a == b) return a + 1;
    return gap > 20 ? larger + 2e-6 : larger + log2(1 + exp2(-gap));
}

/* The three leading limbs of the middle, in units of the first. */
HP_FUNCTION double HP(leading)(const HP(real) *x) {
    const double base = 2.0 * (double)((hp_limb)1 << (HP_LIMB_BITS - 1));
    double leading = 0;
    for (int i = x->length > 3 ? x->length - 3 : 0; i < x->length; i++) leading = leading / base + (double)x->limb[i];
    return leading;
}

static inline int64_t HP(top)(const HP(real) *x) { return x->lowest + x->length - 1; }

/* A ball from any number of limbs. Those beyond the precision go into the error. */
HP_FUNCTION HP(real) HP(ball)(int sign, const hp_limb *limb, int length, int64_t lowest, double error) {
    HP(real) x;
    while (length && !limb[length - 1]) length--;
    while (length && !limb[0]) limb++, length--, lowest++;
    int dropped = length - (hp_precision / HP_LIMB_BITS + 1);
    if (dropped > 0) {
        limb += dropped, length -= dropped, lowest += dropped;
        error = hp_log_sum(error, (double)lowest * HP_LIMB_BITS);
    }
    x.sign = length ? sign : 0, x.length = length, x.lowest = length ? lowest : 0, x.error = error;
    for (int i = 0; i < length; i++) x.limb[i] = limb[i];
    x.modulus = length ? log2(HP(leading)(&x)) + (double)HP(top)(&x) * HP_LIMB_BITS : -INFINITY;
    return x;
}

HP_FUNCTION HP(real) HP(around_zero)(double error) { return HP(ball)(0, NULL, 0, 0, error); }
HP_FUNCTION HP(real) HP(undefined)(void) { return HP(around_zero)(NAN); }
static inline int HP(is_defined)(HP(real) x) { return x.error < INFINITY; }
static inline double HP(size_bits)(HP(real) x) { return hp_log_sum(x.modulus, x.error); }
HP_FUNCTION double HP(error_bits)(HP(real) x) { return x.error; }

static inline int HP(sign)(HP(real) x) {
    return x.modulus > x.error + 1 || x.error == -INFINITY ? x.sign : HP_UNKNOWN;
}

/* x 2^bits, exactly. */
HP_FUNCTION HP(real) HP(times_power_of_two)(double x, int64_t bits) {
    hp_limb limb[4];
    int exponent;
    double rest = frexp(fabs(x), &exponent);
    int64_t top = (int64_t)floor((double)(bits + exponent - 1) / HP_LIMB_BITS);
    rest = ldexp(rest, (int)(bits + exponent - top * HP_LIMB_BITS));
    for (int i = 3; i >= 0; i--) {
        limb[i] = (hp_limb)rest;
        rest = ldexp(rest - floor(rest), HP_LIMB_BITS);
    }
    return HP(ball)(x < 0 ? -1 : 1, limb, 4, top - 3, -INFINITY);
}

HP_FUNCTION HP(real) HP(number)(double x) { return HP(times_power_of_two)(x, 0); }

HP_FUNCTION double HP(approximate)(HP(real) x) {
    return x.sign * ldexp(HP(leading)(&x), (int)fmax(-4000, fmin(4000, (double)HP(top)(&x) * HP_LIMB_BITS)));
}

HP_FUNCTION HP(real) HP(negate)(HP(real) x) {
    x.sign = -x.sign;
    return x;
}

HP_FUNCTION HP(real) HP(widened)(HP(real) x, double bits) {
    x.error = hp_log_sum(x.error, bits);
    return x;
}

HP_FUNCTION HP(real) HP(middle)(HP(real) x) {
    x.error = -INFINITY;
    return x;
}

/* The limb of B^place. */
static inline hp_limb HP(limb_at)(const HP(real) *x, int64_t place) {
    return place >= x->lowest && place <= HP(top)(x) ? x->limb[place - x->lowest] : 0;
}

HP_FUNCTION HP(real) HP(add)(HP(real) a, HP(real) b) {
    const HP(real) *large = a.modulus >= b.modulus ? &a : &b, *small = large == &a ? &b : &a;
    if (!(small->modulus > large->modulus - hp_precision - HP_LIMB_BITS))
        return HP(widened)(*large, hp_log_sum(small->modulus, small->error));
    int64_t lowest = a.lowest < b.lowest ? a.lowest : b.lowest;
    int length = (int)(HP(top)(large) - lowest) + 3, sign = large->sign, subtracts = a.sign != b.sign;
    hp_limb limb[2 * HP_MOST_LIMBS + 6];
    hp_two_limbs carry = (hp_two_limbs)subtracts; /* subtracting is adding the complement, and 1 */
    for (int i = 0; i < length; i++, carry >>= HP_LIMB_BITS) {
        hp_limb other = HP(limb_at)(small, lowest + i);
        carry += (hp_two_limbs)HP(limb_at)(large, lowest + i) + (subtracts ? (hp_limb)~other : other);
        limb[i] = (hp_limb)carry;
    }
    if (subtracts && !carry) { /* the two were too close for their logarithms to tell the larger */
        sign = -sign, carry = 1;
        for (int i = 0; i < length; i++, carry >>= HP_LIMB_BITS) limb[i] = (hp_limb)(carry += (hp_limb)~limb[i]);
    }
    return HP(ball)(sign, limb, length, lowest, hp_log_sum(a.error, b.error));
}

HP_FUNCTION HP(real) HP(multiply)(HP(real) a, HP(real) b) {
    hp_limb limb[2 * HP_MOST_LIMBS];
    memset(limb, 0, (size_t)(a.length + b.length) * sizeof *limb);
    for (int i = 0; i < a.length; i++) {
        hp_two_limbs carry = 0;
        for (int j = 0; j < b.length; j++, carry >>= HP_LIMB_BITS)
            limb[i + j] = (hp_limb)(carry += (hp_two_limbs)a.limb[i] * b.limb[j] + limb[i + j]);
        limb[i + b.length] = (hp_limb)carry;
    }
    double error = hp_log_sum(hp_log_sum(a.modulus, a.error) + b.error, b.modulus + a.error);
    return HP(ball)(a.sign * b.sign, limb, a.length + b.length, a.lowest + b.lowest, error);
}

HP_FUNCTION HP(real) HP(scaled)(HP(real) x, int bits) { return HP(multiply)(x, HP(times_power_of_two)(1, bits)); }

/* By an exact divisor of one limb, as in the terms of a series. */
HP_FUNCTION HP(real) HP(divide_short)(HP(real) a, HP(real) b) {
    hp_limb limb[HP_MOST_LIMBS + 1];
    int length = hp_precision / HP_LIMB_BITS + 2;
    int64_t lowest = HP(top)(&a) - length + 1;
    hp_two_limbs rest = 0;
    for (int i = length - 1; i >= 0; i--) {
        rest = rest << HP_LIMB_BITS | HP(limb_at)(&a, lowest + i);
        limb[i] = (hp_limb)(rest / b.limb[0]);
        rest -= (hp_two_limbs)limb[i] * b.limb[0];
    }
    double error = hp_log_sum(a.error - b.modulus, rest ? (double)(lowest - b.lowest) * HP_LIMB_BITS : -INFINITY);
    return HP(ball)(a.sign * b.sign, limb, length, lowest - b.lowest, error);
}

/* Near to x^(-1/n) for a positive x and n = 1 or 2, by Newton's method. It needs no bound: its callers get theirs from
   what is left over. */
HP_FUNCTION HP(real) HP(inverse_root)(HP(real) x, int n) {
    HP(real) y = HP(times_power_of_two)(pow(HP(leading)(&x), -1.0 / n), -HP(top)(&x) * HP_LIMB_BITS / n);
    for (int bits = 48; bits < hp_precision; bits *= 2) {
        HP(real) power = HP(multiply)(x, n == 1 ? y : HP(multiply)(y, y));
        HP(real) step = HP(multiply)(y, HP(add)(HP(number)(1), HP(negate)(power)));
        y = HP(add)(y, n == 1 ? step : HP(scaled)(step, -1));
    }
    return HP(middle)(y);
}

HP_FUNCTION HP(real) HP(divide)(HP(real) a, HP(real) b) {
    if (abs(HP(sign)(b)) != 1) return HP(undefined)();
    if (b.length == 1 && b.error == -INFINITY) return HP(divide_short)(a, b);
    if (b.sign < 0) a.sign = -a.sign, b.sign = 1;
    HP(real) quotient = HP(middle)(HP(multiply)(a, HP(inverse_root)(b, 1)));
    HP(real) rest = HP(add)(a, HP(negate)(HP(multiply)(quotient, b)));
    return HP(widened)(quotient, HP(size_bits)(rest) - b.modulus + 1);
}

HP_FUNCTION HP(real) HP(root)(HP(real) x) {
    if (HP(sign)(x) < 0) return HP(undefined)();
    if (HP(sign)(x) != 1) return HP(around_zero)(HP(size_bits)(x) / 2);
    HP(real) root = HP(middle)(HP(multiply)(x, HP(inverse_root)(x, 2)));
    return HP(widened)(root, HP(size_bits)(HP(add)(x, HP(negate)(HP(multiply)(root, root)))) - root.modulus);
}

HP_FUNCTION HP(real) HP(odd_series)(HP(real) t, int sign);

/* atanh(1/n) for the sign 1, and atan(1/n) for -1. */
HP_FUNCTION HP(real) HP(of_inverse)(int n, int sign) {
    return HP(odd_series)(HP(divide)(HP(number)(1), HP(number)(n)), sign);
}

/* Each thread keeps the two constants, at the highest precision that it has needed. */
static __thread HP(real) hp_pi, hp_log_two;
static __thread int hp_precision_of_constants;

HP_FUNCTION HP(real) HP(constant)(const HP(real) *x) {
    if (hp_precision_of_constants < hp_precision) {
        hp_pi = HP(add)(HP(scaled)(HP(of_inverse)(5, -1), 4), HP(negate)(HP(scaled)(HP(of_inverse)(239, -1), 2)));
        hp_log_two = HP(scaled)(HP(of_inverse)(3, 1), 1);
        hp_precision_of_constants = hp_precision;
    }
    return HP(ball)(x->sign, x->limb, x->length, x->lowest, x->error);
}

HP_FUNCTION HP(real) HP(pi)(void) { return HP(constant)(&hp_pi); }
HP_FUNCTION HP(real) HP(log_two)(void) { return HP(constant)(&hp_log_two); }
