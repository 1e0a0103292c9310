/* What may go wrong around a call. The first argument chooses it. */
#define _GNU_SOURCE
#include <complex.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "clooptools.h"
#include "hexprec.h"

static void bubble(double s) {
    hexprec_complex values[1][3];
    int status = hexprec_coefficients(2, 0, &s, (double[]){0, 0}, 1, values);
    printf("%d %g %s\n", status, creal(values[0][0]), hexprec_message());
    fflush(stdout);
}

static int server(void) {
    char command[99];
    int pid = 0;
    sprintf(command, "grep -ls '^PPid:.%d$' $(grep -ls 'link[.]server' /proc/[0-9]*/cmdline | sed s/cmdline/status/)", getpid());
    FILE *found = popen(command, "r");
    if (fscanf(found, "/proc/%d", &pid) != 1 || pid <= 1) exit(3);
    pclose(found);
    return pid;
}

/* The number of massless bubbles that are not 2 - log(-s), by either interface. */
static void *wrong_bubbles(void *first) {
    long wrong = 0;
    for (int i = 0; i < 50; i++) {
        double s = -1 - (long)first - i / 64.0;
        hexprec_complex value[3];
        wrong += hexprec_evaluate("B0[s, 0, 0]", "s", 1, &s, 1, value) || cabs(value[0] - 2 + log(-s)) > 1e-14;
        wrong += cabs(Bval(bb0, Bget(s, 0, 0)) - 2 + log(-s)) > 1e-14;
    }
    return (void *)wrong;
}

static void ignore(int signal) { (void)signal; }

int main(int count, char **words) {
    const char *which = words[count - 1];
    bubble(-1);
    if (!strcmp(which, "killed") || !strcmp(which, "stopped")) {
        kill(server(), *which == 'k' ? SIGKILL : SIGSTOP);
        usleep(100000);
        signal(SIGALRM, ignore);
        ualarm(50000, 50000);
        bubble(-2);
        bubble(-3);
    } else if (!strcmp(which, "crash")) {
        printf("%d\n", server());
        fflush(stdout);
        alarm(1); /* it ends the program in the middle of a long evaluation */
        static hexprec_quad_complex values[9000][3];
        hexprec_quad invariants[28], masses2[8] = {1, 2, 3, 4, 5, 6, 7, 8};
        for (int i = 0; i < 28; i++) invariants[i] = 50 * sin(i * i + 1);
        hexprec_coefficients_quad(8, 8, invariants, masses2, 1, values);
    } else if (!strcmp(which, "offsets")) {
        memindex held = Bget(-1, 0, 0);
        setdiffeps(1e-10);
        setmudim(1 + 1e-11);
        memindex again = Bget(-1, 0, 0);
        printf("%.13g\n%.13g\n", creal(Bval(bb0, held)), creal(Bval(bb0, again)));
        double m2 = 0.000511 * 0.000511, rounded = 1 - (1 - m2);
        printf("%d\n", rounded != m2 && DB0(rounded, 0, m2) == DB0(m2, 0, m2));
        atexit(clearcache);
        DB0(4, 1, 1);
    } else if (!strcmp(which, "threads")) {
        pthread_t threads[4];
        void *wrong;
        for (long i = 0; i < 4; i++) pthread_create(threads + i, NULL, wrong_bubbles, (void *)(i / 2));
        for (int i = 0; i < 4; i++) pthread_join(threads[i], &wrong), printf("%ld\n", (long)wrong);
    } else if (!strcmp(which, "fork")) {
        long is_parent = fork() > 0;
        printf("%ld\n", (long)wrong_bubbles((void *)is_parent));
        if (is_parent) wait(NULL);
    } else {
        hexprec_complex value[3];
        for (int i = 1; i < count; i++) {
            int status = hexprec_evaluate(words[i], "x", 1, (double[]){4}, 1, value);
            printf("%d %g %s\n", status, creal(value[0]), hexprec_message());
        }
        bubble(NAN);
    }
}
