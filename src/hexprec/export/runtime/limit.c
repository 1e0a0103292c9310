/* ---- What follows when doubles have failed ---- */

#define HP_LONG_TOLERANCE 1e-18
#define HP_AGREEMENT 1e-15
enum { HP_FIRST_BITS = 256 };

HP_FUNCTION hp_value hp_no_value(void) {
    hp_value value = {NAN, NAN};
    return value;
}

HP_FUNCTION double hp_larger_part(double real, double imag) { return fmax(fabs(real), fabs(imag)); }

/* The binary exponent of a number that is far below every scale, whether it stands for a mass or a squared mass. */
HP_FUNCTION int hp_below_all_scales(const hp_program *program, const double *x) {
    int lowest = 0, highest = 0, seen = 0;
    for (int i = 0; i < program->arguments; i++) {
        if (x[i] == 0) continue;
        int exponent = ilogb(x[i]);
        lowest = seen && lowest < exponent ? lowest : exponent;
        highest = seen++ && highest > exponent ? highest : exponent;
    }
    return (lowest < 0 ? 2 * lowest : lowest / 2) - (highest - lowest) - program->reach;
}

/* The formula in long numbers, with each argument moved by its own multiple of 2^-depth, unless the depth is 0.
   The precision starts from what the last call needed. */
HP_FUNCTION hp_status hp_moved(const hp_program *program, const double *x, int depth, hp_long_real *numbers,
                               hp_value *value) {
    for (;; hp_precision *= 2) {
        for (int i = 0; i < program->arguments; i++) {
            double weight = 1 + fmod((i + 1.0) * (i + 1.0 + depth) * 0.6180339887498949, 1);
            int exponent = (x[i] == 0 ? hp_below_all_scales(program, x) : ilogb(x[i])) - depth;
            numbers[i] = hp_long_number(x[i]);
            if (depth && program->is_imaginary_part[i] == '0') /* an imaginary part might leave a cut */
                numbers[i] = hp_long_add(numbers[i], hp_long_times_power_of_two(weight, exponent));
        }
        hp_status status = hp_long_run(program, numbers, HP_LONG_TOLERANCE, value);
        if (status == HP_DONE || (status == HP_UNDEFINED && !depth) || hp_precision >= HP_MOST_BITS) return status;
    }
}

/* The limit at a point where the formula divides by zero. Two values from different directions must agree. If they
   keep falling instead, the limit is 0. Otherwise there is none. */
HP_FUNCTION hp_value hp_limit(const hp_program *program, const double *x, hp_long_real *numbers) {
    static const int depths[] = {128, 192, 288, 432};
    hp_value before = hp_no_value(), value = before, zero = {0, 0};
    for (size_t k = 0; k < sizeof depths / sizeof *depths; k++) {
        before = value;
        if (hp_moved(program, x, depths[k], numbers, &value) != HP_DONE) return hp_no_value();
        double size = hp_larger_part(value.real, value.imag);
        if (size > DBL_MAX) return hp_no_value();
        if (k && hp_larger_part(value.real - before.real, value.imag - before.imag) <= HP_AGREEMENT * size) {
            if (fabs(value.real) < HP_LONG_TOLERANCE * size) value.real = 0;
            if (fabs(value.imag) < HP_LONG_TOLERANCE * size) value.imag = 0;
            return value;
        }
    }
    double fall = hp_larger_part(value.real, value.imag) / hp_larger_part(before.real, before.imag);
    return fall < HP_LONG_TOLERANCE ? zero : hp_no_value();
}

HP_FUNCTION hp_value hp_carefully(const hp_program *program, const double *x) {
    size_t count = (size_t)(program->arguments + program->slots);
    hp_value value = hp_no_value();
    hp_status status = HP_INEXACT;
    for (int i = 0; i < program->arguments; i++)
        if (!(fabs(x[i]) <= DBL_MAX)) return value;
#if FLT_EVAL_METHOD != 2 /* the registers of the x87 would round the pairs twice */
    hp_pair_real *pairs = (hp_pair_real *)malloc(count * sizeof *pairs);
    if (!pairs) return value;
    for (int i = 0; i < program->arguments; i++) pairs[i] = hp_pair_number(x[i]);
    status = hp_pair_run(program, pairs, HP_TOLERANCE, &value);
    free(pairs);
    if (status == HP_DONE) return value;
#endif
    hp_long_real *numbers = (hp_long_real *)malloc(count * sizeof *numbers);
    if (!numbers) return hp_no_value();
    hp_precision = HP_FIRST_BITS;
    status = hp_moved(program, x, 0, numbers, &value);
    if (status != HP_DONE) value = status == HP_UNDEFINED ? hp_limit(program, x, numbers) : hp_no_value();
    free(numbers);
    return value;
}

static inline int hp_exists(hp_value value) { return fabs(value.real) <= DBL_MAX && fabs(value.imag) <= DBL_MAX; }

/* C and C++ lay a complex number out as its two parts. */
static inline double _Complex hp_result(hp_value value) {
    double _Complex z;
    memcpy(&z, &value, sizeof z);
    return z;
}
