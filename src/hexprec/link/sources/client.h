/* The requests to hexprec's server. `link/server.py` describes them. This header is no part of the interface. */
#include <stddef.h>

typedef enum {
    HEXPREC_COEFFICIENTS, HEXPREC_EXPRESSION, HEXPREC_LOOPTOOLS, HEXPREC_DERIVATIVES, HEXPREC_NUMBER
} hexprec_question;

typedef struct {
    const void *start;
    size_t size;
} hexprec_piece;

typedef struct {
    hexprec_question question;
    int width; /* the bytes of a real number: 8 or 16 */
    int legs, rank;
    hexprec_piece reals[2], complexes, texts[2];
} hexprec_request;

/* Fills `count` complex numbers, and returns the status. */
int hexprec_ask(const hexprec_request *request, void *values, size_t count);

/* Refuses a call before it is made. */
int hexprec_refuse(const char *why);
void hexprec_fill_with_nan(void *values, size_t size);

/* The functions of hexprec.h for any precision. The masses, or the numbers, have one part or two. */
int hexprec_any_coefficients(int width, int parts, int legs, int rank, const void *invariants, const void *masses2,
                             const void *mu2, void *values);
int hexprec_any_expression(int width, int parts, const char *expression, const char *symbols, int count,
                           const void *numbers, const void *mu2, void *value);
