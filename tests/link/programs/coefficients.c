/* Reads the legs, the rank, mu2, the invariants and both parts of each squared mass, and prints all values exactly. */
#include <complex.h>
#include <stdio.h>

#include "hexprec.h"

int main(void) {
    int legs, rank;
    double mu2, invariants[28], real, imag;
    hexprec_complex masses2[8], values[200][3];
    while (scanf("%d %d %lf", &legs, &rank, &mu2) == 3) {
        for (int i = 0; i < legs * (legs - 1) / 2; i++)
            if (scanf("%lf", invariants + i) != 1) return 1;
        for (int i = 0; i < legs; i++) {
            if (scanf("%lf %lf", &real, &imag) != 2) return 1;
            masses2[i] = CMPLX(real, imag);
        }
        printf("%d", hexprec_coefficients_complex(legs, rank, invariants, masses2, mu2, values));
        for (int n = 0; n < hexprec_count(legs, rank); n++)
            for (int k = 0; k < 3; k++) printf(" %a %a", creal(values[n][k]), cimag(values[n][k]));
        printf("\n");
        fflush(stdout);
    }
}
