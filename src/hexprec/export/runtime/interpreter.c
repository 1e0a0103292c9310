/* ---- Runs the steps of a formula ---- */

/* Whether the step has a value. */
HP_FUNCTION int HP(step)(hp_step step, const HP(real) *arguments, HP(real) *slots) {
    HP(real) *target = slots + step.target, *a = slots + step.left, *b = slots + step.right;
    HP(complex) z;
    switch (step.operation) {
    case HP_ARGUMENT: return HP(is_defined)(*target = arguments[(int)step.number]);
    case HP_NUMBER: return HP(is_defined)(*target = HP(number)(step.number));
    case HP_PI: return HP(is_defined)(*target = HP(pi)());
    case HP_ADD: return HP(is_defined)(*target = HP(add)(*a, *b));
    case HP_SUBTRACT: return HP(is_defined)(*target = HP(subtract)(*a, *b));
    case HP_MULTIPLY: return HP(is_defined)(*target = HP(multiply)(*a, *b));
    case HP_DIVIDE: return HP(is_defined)(*target = HP(divide)(*a, *b));
    case HP_NEGATE: return HP(is_defined)(*target = HP(negate)(*a));
    case HP_ROOT: return HP(is_defined)(*target = HP(root)(*a));
    case HP_SQRT: z = HP(sqrt)(HP(parts)(*a, *b)); break;
    case HP_LOG: z = HP(log)(HP(parts)(*a, *b)); break;
    case HP_EXP: z = HP(exp)(HP(parts)(*a, *b)); break;
    default: z = HP(dilog)(HP(parts)(*a, *b));
    }
    return HP(is_defined)(*target = z.real) && HP(is_defined)(slots[step.second_target] = z.imag);
}

/* The formula with a relative error below `tolerance`. `numbers` holds its arguments, and has room for its slots.
   An error below the smallest double is none, which is how a zero is found. */
HP_FUNCTION hp_status HP(run)(const hp_program *program, HP(real) *numbers, double tolerance, hp_value *value) {
    HP(real) *slots = numbers + program->arguments, *real = slots + program->real, *imag = slots + program->imag;
    for (int at = 0; at < program->length; at++)
        if (!HP(step)(program->steps[at], numbers, slots)) return HP_UNDEFINED;
    double size = fmax(HP(size_bits)(*real), HP(size_bits)(*imag));
    double error = fmax(HP(error_bits)(*real), HP(error_bits)(*imag));
    value->real = abs(HP(sign)(*real)) == 1 ? HP(approximate)(*real) : 0;
    value->imag = abs(HP(sign)(*imag)) == 1 ? HP(approximate)(*imag) : 0;
    return error + 2.6 <= size + log2(tolerance) || error < -1080 ? HP_DONE : HP_INEXACT; /* a part given as 0 is off by 3 errors */
}
