/* ---- What follows when doubles have failed ---- */

#define HP_LONG_TOLERANCE 1e-18
#define HP_AGREEMENT 1e-15
enum { HP_FIRST_BITS = 256, HP_FIRST_DEPTH = 128, HP_DEPTHS = 4 };

HP_FUNCTION hp_value hp_no_value(void) {
    hp_value value = {NAN, NAN};
    return value;
}

HP_FUNCTION double hp_larger_part(double real, double imag) { return fmax(fabs(real), fabs(imag)); }

/* How many bits lie between the smallest and the largest of the arguments, 1, and the formula's own numbers. */
HP_FUNCTION int hp_spread(const hp_program *program, const double *x) {
    int lowest = 0, highest = 0;
    for (int i = 0; i < program->arguments; i++) {
        int exponent = x[i] == 0 ? 0 : ilogb(x[i]);
        lowest = lowest < exponent ? lowest : exponent;
        highest = highest > exponent ? highest : exponent;
    }
    return highest - lowest + program->reach;
}

/* The formula in long numbers, with each argument moved by its own multiple of 2^-depth. The turn 0 moves nothing.
   The others go to and fro, in slightly different directions, but a zero always moves up. The precision starts from
   what the last call needed. */
HP_FUNCTION hp_status hp_moved(const hp_program *program, const double *x, int turn, int depth, hp_long_real *numbers,
                               hp_value *value) {
    for (;; hp_precision *= 2) {
        for (int i = 0; i < program->arguments; i++) {
            double weight = 1 + fmod((i + 1.0) * (i + 1.0) * (0.6180339887498949 + turn * 1e-7), 1);
            int exponent = (x[i] == 0 ? -hp_spread(program, x) : ilogb(x[i])) - depth;
            numbers[i] = hp_long_number(x[i]);
            if (turn % 2 == 0 && x[i] != 0) weight = -weight;
            if (turn && program->is_imaginary_part[i] == '0') /* an imaginary part might leave a cut */
                numbers[i] = hp_long_add(numbers[i], hp_long_times_power_of_two(weight, exponent));
        }
        hp_status status = hp_long_run(program, numbers, HP_LONG_TOLERANCE, value);
        if (status == HP_DONE || (status == HP_UNDEFINED && !turn) || hp_precision >= HP_MOST_BITS) return status;
    }
}

/* The limit at a point where the formula divides by zero. Two values from opposite sides must agree. If they keep
   falling instead, the limit is 0. Otherwise there is none. Each move is far below the square of any ratio. */
HP_FUNCTION hp_value hp_limit(const hp_program *program, const double *x, hp_long_real *numbers) {
    int depth = HP_FIRST_DEPTH / 2 + 2 * hp_spread(program, x);
    if (depth < HP_FIRST_DEPTH) depth = HP_FIRST_DEPTH;
    hp_value before = hp_no_value(), value = before, zero = {0, 0};
    for (int turn = 1; turn <= HP_DEPTHS; turn++, depth += depth / 2) {
        before = value;
        if (hp_moved(program, x, turn, depth, numbers, &value) != HP_DONE) return hp_no_value();
        double size = hp_larger_part(value.real, value.imag);
        if (size > DBL_MAX) return hp_no_value();
        if (turn > 1 && hp_larger_part(value.real - before.real, value.imag - before.imag) <= HP_AGREEMENT * size) {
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
    for (hp_precision = HP_FIRST_BITS; hp_precision < HP_MOST_BITS && hp_precision < 4 * hp_spread(program, x);)
        hp_precision *= 2;
    status = hp_moved(program, x, 0, 0, numbers, &value);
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
