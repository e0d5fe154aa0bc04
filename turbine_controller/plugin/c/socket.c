/* A DEALER socket of the libzmq that the settings name. It is loaded at run time, so the plugin
 * builds without ZeroMQ's headers; the numbers below are fixed by its ABI. */
#include <dlfcn.h>
#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "plugin.h"

enum { DEALER = 5, DONTWAIT = 1, POLLIN = 1, POLLOUT = 2 };
enum {
    ROUTING_ID = 5, RCVMORE = 13, LINGER = 17, MAXMSGSIZE = 22, RCVHWM = 24, IMMEDIATE = 39,
    IPV6 = 42, CURVE_PUBLICKEY = 48, CURVE_SECRETKEY = 49, CURVE_SERVERKEY = 50,
    HEARTBEAT_IVL = 75, HEARTBEAT_TIMEOUT = 77,
};
#define REDIAL_S 2.0

typedef struct {
    void *socket;
    int descriptor;
    short events, happened;
} PollItem;

/* The instances in a process share one context, and so one thread. */
static struct {
    void *(*ctx_new)(void);
    int (*ctx_term)(void *);
    void *(*socket)(void *, int);
    int (*close)(void *);
    int (*setsockopt)(void *, int, const void *, size_t);
    int (*getsockopt)(void *, int, void *, size_t *);
    int (*connect)(void *, const char *);
    int (*disconnect)(void *, const char *);
    int (*send)(void *, const void *, size_t, int);
    int (*recv)(void *, void *, size_t, int);
    int (*poll)(PollItem *, int, long);
    const char *(*strerror)(int);
    void *context;
    int users;
} zmq;
static pthread_mutex_t zmq_lock = PTHREAD_MUTEX_INITIALIZER;

struct Socket {
    void *handle;
    const char *address;
    double alive_wall_s;
};

double wall_time_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int load_zmq(const char *path, Error *error) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
#define LOAD(name) (*(void **)&zmq.name = dlsym(library, "zmq_" #name))
    if (!(library && LOAD(ctx_new) && LOAD(ctx_term) && LOAD(socket) && LOAD(close) &&
          LOAD(setsockopt) && LOAD(getsockopt) && LOAD(connect) && LOAD(disconnect) &&
          LOAD(send) && LOAD(recv) && LOAD(poll) && LOAD(strerror)))
        return fail(error, "ZeroMQ could not be loaded: %s", dlerror());
    zmq.context = zmq.ctx_new();
    return zmq.context ? 0 : fail(error, "ZeroMQ could not start: %s", zmq.strerror(errno));
}

static int is_loopback(const char *address) {
    int end = 0;
    sscanf(address, "tcp://127.%*3[0-9].%*3[0-9].%*3[0-9]:%*5[0-9]%n", &end);
    sscanf(address, "tcp://localhost:%*5[0-9]%n", &end);
    sscanf(address, "tcp://[::1]:%*5[0-9]%n", &end);
    return end && !address[end];
}

static int set_integer(void *handle, int option, int value) {
    return zmq.setsockopt(handle, option, &value, sizeof value);
}

static int configure(void *handle, const Settings *settings) {
    /* A name of its own lets the controller tell a reconnection from a second claim to the id. */
    char name[80];
    snprintf(name, sizeof name, "%.0f-%ld-%.9f", settings->turbine, (long)getpid(), wall_time_s());
    int64_t largest = LARGEST_FRAME_BYTES;
    /* IMMEDIATE queues nothing for an absent peer, and makes POLLOUT mean "connected". */
    return set_integer(handle, LINGER, 0) || set_integer(handle, IMMEDIATE, 1) ||
           set_integer(handle, RCVHWM, 64) ||
           set_integer(handle, IPV6, strchr(settings->address, '[') != NULL) ||
           set_integer(handle, HEARTBEAT_IVL, HEARTBEAT_MS) ||
           set_integer(handle, HEARTBEAT_TIMEOUT, HEARTBEAT_TIMEOUT_MS) ||
           zmq.setsockopt(handle, MAXMSGSIZE, &largest, sizeof largest) ||
           zmq.setsockopt(handle, ROUTING_ID, name, strlen(name));
}

static int set_keys(void *handle, const Settings *settings) {
    return zmq.setsockopt(handle, CURVE_SERVERKEY, settings->controller_key, KEY_BYTES) ||
           zmq.setsockopt(handle, CURVE_PUBLICKEY, settings->turbine_key, KEY_BYTES) ||
           zmq.setsockopt(handle, CURVE_SECRETKEY, settings->secret_key, KEY_BYTES);
}

static int dial(Socket *socket, const Settings *settings, Error *error) {
    socket->handle = zmq.socket(zmq.context, DEALER);
    if (!socket->handle || configure(socket->handle, settings))
        return fail(error, "ZeroMQ gave no socket: %s", zmq.strerror(errno));
    if (settings->keys[0] && set_keys(socket->handle, settings))
        return fail(error, "%s: the keys are damaged, or this ZeroMQ lacks CURVE", settings->keys);
    if (zmq.connect(socket->handle, settings->address))
        return fail(error, "%s: %s", settings->address, zmq.strerror(errno));
    return 0;
}

Socket *socket_open(const Settings *settings, Error *error) {
    if (!settings->keys[0] && !settings->insecure && !is_loopback(settings->address)) {
        fail(error, "%s is off loopback, which takes 'keys' or 'insecure 1'", settings->address);
        return NULL;
    }
    Socket *socket = calloc(1, sizeof *socket);
    pthread_mutex_lock(&zmq_lock);
    int status = !socket ? fail(error, "out of memory")
                 : zmq.users ? 0
                             : load_zmq(settings->libzmq, error);
    zmq.users += !status;
    pthread_mutex_unlock(&zmq_lock);
    if (status) {
        free(socket);
        return NULL;
    }
    socket->address = settings->address;
    socket->alive_wall_s = wall_time_s();
    if (!dial(socket, settings, error)) return socket;
    socket_close(socket);
    return NULL;
}

void socket_close(Socket *socket) {
    if (socket->handle) zmq.close(socket->handle);
    free(socket);
    pthread_mutex_lock(&zmq_lock);
    if (--zmq.users == 0)
        while (zmq.ctx_term(zmq.context) && errno == EINTR) continue;
    pthread_mutex_unlock(&zmq_lock);
}

static int ready(Socket *socket, short event, double wait_s) {
    PollItem item = {socket->handle, 0, event, 0};
    return zmq.poll(&item, 1, (long)ceil(1000 * fmax(wait_s, 0))) > 0;
}

int socket_connected(Socket *socket, double wait_s) {
    int connected = ready(socket, POLLOUT, wait_s);
    double now_s = wall_time_s();
    if (!connected && now_s - socket->alive_wall_s < REDIAL_S) return 0;
    if (!connected) { /* After a protocol error, such as a huge frame, ZeroMQ stops trying. */
        zmq.disconnect(socket->handle, socket->address);
        zmq.connect(socket->handle, socket->address);
    }
    socket->alive_wall_s = now_s;
    return connected;
}

int socket_send(Socket *socket, const unsigned char *frame, size_t size) {
    return zmq.send(socket->handle, frame, size, DONTWAIT) >= 0;
}

long socket_receive(Socket *socket, unsigned char *frame, size_t capacity, double wait_s) {
    if (wait_s > 0 && !ready(socket, POLLIN, wait_s)) return -1;
    long size = zmq.recv(socket->handle, frame, capacity, DONTWAIT);
    int more = 0;
    size_t bytes = sizeof more;
    while (size >= 0 && !zmq.getsockopt(socket->handle, RCVMORE, &more, &bytes) && more) {
        zmq.recv(socket->handle, frame, 0, DONTWAIT);
        size = 0; /* no message has several parts */
    }
    return size;
}
