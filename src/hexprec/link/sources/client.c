/* Starts hexprec's server on the first request, and talks to it through a socket.

   The server ends when that socket closes, and so with the program, however the program ends. */
#define _GNU_SOURCE
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "client.h"
#include "hexprec.h"
#include "server_command.h"

enum { DEFAULT_SECONDS = 600, MESSAGE_SIZE = 2048 };

extern char **environ;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int connection = -1;
static pid_t server;
static double deadline; /* of the current request */
static __thread char message[MESSAGE_SIZE];

const char *hexprec_message(void) { return message; }

int hexprec_refuse(const char *why) {
    snprintf(message, sizeof message, "%s", why);
    return HEXPREC_BAD_INPUT;
}

/* With all its bits set, a number of either precision is NaN. */
void hexprec_fill_with_nan(void *values, size_t size) { memset(values, 0xff, size); }

/* A process that the program forks must not share the connection. It gets a server of its own. */
static void before_fork(void) { pthread_mutex_lock(&lock); }
static void in_parent(void) { pthread_mutex_unlock(&lock); }

static void in_child(void) {
    if (connection >= 0) close(connection);
    connection = -1;
    pthread_mutex_unlock(&lock);
}

__attribute__((constructor(1000))) static void prepare(void) { pthread_atfork(before_fork, in_parent, in_child); }

static long seconds_to_wait(void) {
    const char *given = getenv("HEXPREC_TIMEOUT");
    return given && atol(given) > 0 ? atol(given) : DEFAULT_SECONDS;
}

/* The server's standard input is the socket, and whatever it prints goes to standard error. Returns 0 or an errno. */
static int start(void) {
    static char *command[] = {SERVER_COMMAND, NULL};
    posix_spawn_file_actions_t actions;
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) return errno;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
    int error = posix_spawn(&server, command[0], &actions, NULL, command, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (error) close(ends[0]);
    connection = error ? -1 : ends[0];
    return error;
}

/* After any failure the connection is dropped, so that a late reply is never taken for the next one. */
static int give_up(void) {
    if (errno == ETIMEDOUT)
        snprintf(message, sizeof message, "hexprec's server gave no answer within %ld s. HEXPREC_TIMEOUT sets that time.",
                 seconds_to_wait());
    else
        snprintf(message, sizeof message, "hexprec's server has ended. Was it killed, or has hexprec been removed?");
    close(connection);
    connection = -1;
    if (waitpid(server, NULL, WNOHANG) == 0) { /* otherwise its number may be another process's by now */
        kill(server, SIGKILL);
        waitpid(server, NULL, 0);
    }
    return HEXPREC_NO_SERVER;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Whether all bytes were passed before the deadline, however often the program's signals interrupt that. */
static int transfer(void *start, size_t size, int sends) {
    struct pollfd waiting = {connection, sends ? POLLOUT : POLLIN, 0};
    for (char *at = start; size;) {
        ssize_t done = sends ? send(connection, at, size, MSG_NOSIGNAL | MSG_DONTWAIT)
                             : recv(connection, at, size, MSG_DONTWAIT);
        if (done > 0) at += done, size -= (size_t)done;
        else if (done == 0 || (errno != EAGAIN && errno != EINTR)) return errno = EPIPE, 0;
        else if (now() > deadline) return errno = ETIMEDOUT, 0;
        else poll(&waiting, 1, 100);
    }
    return 1;
}

static int exchange(char *request, size_t length, void *values, size_t size) {
    uint32_t reply[3]; /* the status, and the bytes of the message and of the values */
    int error = connection < 0 ? start() : 0;
    if (error) {
        snprintf(message, sizeof message, "hexprec's server cannot be started: %s. Run hexprec link, and build again.",
                 strerror(error));
        return HEXPREC_NO_SERVER;
    }
    deadline = now() + (double)seconds_to_wait();
    if (!transfer(request, length, 1) || !transfer(reply, sizeof reply, 0)) return give_up();
    if (reply[1] >= sizeof message || reply[2] != (reply[0] == HEXPREC_OK ? size : 0)) return give_up();
    if (!transfer(message, reply[1], 0) || !transfer(values, reply[2], 0)) return give_up();
    message[reply[1]] = 0;
    return (int)reply[0];
}

int hexprec_ask(const hexprec_request *r, void *values, size_t count) {
    const hexprec_piece pieces[] = {r->reals[0], r->reals[1], r->complexes, r->texts[0], r->texts[1]};
    const int32_t head[] = {r->question, r->width, r->legs, r->rank, (int32_t)(pieces[0].size + pieces[1].size),
                            (int32_t)pieces[2].size, (int32_t)pieces[3].size, (int32_t)pieces[4].size};
    size_t length = sizeof head, size = 2 * count * (size_t)r->width;
    for (int i = 0; i < 5; i++) length += pieces[i].size;
    char *request = length <= INT32_MAX ? malloc(length) : NULL, *at = request;
    int status = HEXPREC_BAD_INPUT, cancels;
    if (request) {
        at = mempcpy(at, head, sizeof head);
        for (int i = 0; i < 5; i++) at = pieces[i].size ? mempcpy(at, pieces[i].start, pieces[i].size) : at;
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancels);
        pthread_mutex_lock(&lock);
        status = exchange(request, length, values, size);
        pthread_mutex_unlock(&lock);
        pthread_setcancelstate(cancels, &cancels);
        free(request);
    } else {
        hexprec_refuse("The request is too large.");
    }
    if (status != HEXPREC_OK) hexprec_fill_with_nan(values, size);
    return status;
}
