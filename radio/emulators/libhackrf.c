/* A stand-in libhackrf.so.0, whose devices are specshare's emulated ones.
 *
 * SPECSHARE_HACKRFS lists them as SERIAL:PORT,SERIAL:PORT. Each is reached on loopback:
 *
 *   control  one line out, such as "lna 16" or "start rx", and one line back: a hackrf_error.
 *   stream   a second connection, announced by the line "stream". The device sends 'R' and a
 *            transfer, which one byte acknowledges; or 'T', which a transfer answers.
 *
 * It behaves as version 0.7 (release 2022.09), or as the one in SPECSHARE_LIBHACKRF_VERSION.
 */

#include <arpa/inet.h>
#include <libhackrf/hackrf.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { TRANSFER_BYTES = 262144, SERIAL_DIGITS = 32, MAX_DEVICES = 64, IN_FLIGHT = 4 };

struct hackrf_device {
    char serial[SERIAL_DIGITS + 1];
    int port, control, stream;
    pthread_t thread;
    atomic_bool streaming;
    atomic_int unfilled; /* transfers still to go out with whatever the buffer holds */
    hackrf_sample_block_cb_fn callback;
    void *context;
    uint8_t buffer[TRANSFER_BYTES];
};

static const uint32_t FILTERS_KHZ[] = {1750,  2500,  3500,  5000,  5500,  6000,  7000,  8000,
                                       9000, 10000, 12000, 14000, 15000, 20000, 24000, 28000};

const int specshare_stand_in = 1;

const char *hackrf_library_version(void) {
    const char *version = getenv("SPECSHARE_LIBHACKRF_VERSION");
    return version ? version : "0.7";
}

/* The wire */

static int send_all(int socket, const void *data, size_t size) {
    for (ssize_t sent; size > 0; size -= sent, data = (const char *)data + sent)
        if ((sent = send(socket, data, size, MSG_NOSIGNAL)) <= 0) return 0;
    return 1;
}

static int receive_all(int socket, void *data, size_t size) {
    for (ssize_t got; size > 0; size -= got, data = (char *)data + got)
        if ((got = recv(socket, data, size, 0)) <= 0) return 0;
    return 1;
}

static int ask(int socket, const char *line) {
    char reply[16] = {0};
    if (!send_all(socket, line, strlen(line))) return HACKRF_ERROR_LIBUSB;
    for (size_t i = 0; i < sizeof reply - 1 && receive_all(socket, &reply[i], 1); i++)
        if (reply[i] == '\n') return atoi(reply);
    return HACKRF_ERROR_LIBUSB;
}

/* Returns a socket that has answered the greeting, or -1. */
static int dial(int port, const char *greeting) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (connect(connection, (struct sockaddr *)&address, sizeof address) == 0 &&
        ask(connection, greeting) == HACKRF_SUCCESS)
        return connection;
    close(connection);
    return -1;
}

static int set(hackrf_device *device, const char *name, unsigned long long value) {
    char line[64];
    snprintf(line, sizeof line, "%s %llu\n", name, value);
    return ask(device->control, line);
}

/* Finding and opening */

/* Reads entry `index` of SPECSHARE_HACKRFS. Returns 0 past the last. */
static int listed(int index, char serial[SERIAL_DIGITS + 1], int *port) {
    const char *entry = getenv("SPECSHARE_HACKRFS");
    while (entry && index-- > 0)
        if ((entry = strchr(entry, ','))) entry++;
    return entry && sscanf(entry, "%32[0-9a-f]:%d", serial, port) == 2;
}

int hackrf_init(void) { return HACKRF_SUCCESS; }
int hackrf_exit(void) { return HACKRF_SUCCESS; }

hackrf_device_list_t *hackrf_device_list(void) {
    hackrf_device_list_t *list = calloc(1, sizeof *list);
    list->serial_numbers = calloc(MAX_DEVICES, sizeof(char *));
    char serial[SERIAL_DIGITS + 1];
    for (int port; list->devicecount < MAX_DEVICES && listed(list->devicecount, serial, &port);)
        list->serial_numbers[list->devicecount++] = strdup(serial);
    return list;
}

void hackrf_device_list_free(hackrf_device_list_t *list) {
    for (int i = 0; i < list->devicecount; i++) free(list->serial_numbers[i]);
    free(list->serial_numbers);
    free(list);
}

int hackrf_device_list_open(hackrf_device_list_t *list, int index, hackrf_device **device) {
    return hackrf_open_by_serial(list->serial_numbers[index], device);
}

int hackrf_open_by_serial(const char *const wanted, hackrf_device **opened) {
    hackrf_device *device = calloc(1, sizeof *device);
    device->stream = -1;
    for (int i = 0; listed(i, device->serial, &device->port); i++) {
        if (wanted && strcmp(wanted, device->serial) != 0) continue;
        if ((device->control = dial(device->port, "hello\n")) < 0) break;
        *opened = device;
        return HACKRF_SUCCESS;
    }
    free(device);
    return HACKRF_ERROR_NOT_FOUND;
}

int hackrf_close(hackrf_device *device) {
    if (device->stream >= 0) {
        if (device->streaming) hackrf_stop_rx(device);
        shutdown(device->stream, SHUT_RDWR);
        pthread_join(device->thread, NULL);
        close(device->stream);
    }
    close(device->control);
    free(device);
    return HACKRF_SUCCESS;
}

/* Streaming */

static void *carry_transfers(void *argument) {
    hackrf_device *device = argument;
    for (char kind; receive_all(device->stream, &kind, 1);) {
        if (kind == 'R' && !receive_all(device->stream, device->buffer, TRANSFER_BYTES)) break;
        hackrf_transfer transfer = {.device = device, .buffer = device->buffer};
        transfer.buffer_length = transfer.valid_length = TRANSFER_BYTES;
        transfer.rx_ctx = transfer.tx_ctx = device->context;
        if (!device->streaming)
            memset(device->buffer, 0, TRANSFER_BYTES);
        else if (kind == 'T' && device->unfilled > 0)
            device->unfilled--;
        else if (device->callback(&transfer) != 0)
            device->streaming = 0;
        if (!send_all(device->stream, device->buffer, kind == 'R' ? 1 : TRANSFER_BYTES)) break;
    }
    device->streaming = 0;
    return NULL;
}

static int start(hackrf_device *device, const char *line, hackrf_sample_block_cb_fn callback,
                 void *context) {
    if (device->stream < 0) {
        if ((device->stream = dial(device->port, "stream\n")) < 0) return HACKRF_ERROR_BUSY;
        pthread_create(&device->thread, NULL, carry_transfers, device);
    }
    device->callback = callback;
    device->context = context;
    device->streaming = 1;
    int code = ask(device->control, line);
    if (code != HACKRF_SUCCESS) device->streaming = 0;
    return code;
}

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    return start(device, "start rx\n", callback, context);
}

int hackrf_start_tx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    device->unfilled = strcmp(hackrf_library_version(), "0.7") < 0 ? IN_FLIGHT : 0;
    return start(device, "start tx\n", callback, context);
}

int hackrf_stop_rx(hackrf_device *device) {
    int code = ask(device->control, "stop\n");
    device->streaming = 0;
    return code;
}

int hackrf_stop_tx(hackrf_device *device) { return hackrf_stop_rx(device); }

int hackrf_is_streaming(hackrf_device *device) {
    return device->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

/* Settings. The device checks their limits. */

int hackrf_set_freq(hackrf_device *d, const uint64_t hz) { return set(d, "frequency", hz); }
int hackrf_set_sample_rate(hackrf_device *d, const double hz) { return set(d, "rate", hz); }
int hackrf_set_amp_enable(hackrf_device *d, const uint8_t on) { return set(d, "amplifier", on); }
int hackrf_set_antenna_enable(hackrf_device *d, const uint8_t on) { return set(d, "bias", on); }
int hackrf_set_lna_gain(hackrf_device *d, uint32_t db) { return set(d, "lna", db); }
int hackrf_set_vga_gain(hackrf_device *d, uint32_t db) { return set(d, "vga", db); }
int hackrf_set_txvga_gain(hackrf_device *d, uint32_t db) { return set(d, "txvga", db); }

int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, const uint32_t hz) {
    return set(device, "bandwidth", hz);
}

/* The widest filter that is no wider than `hz`, or else the narrowest. */
uint32_t hackrf_compute_baseband_filter_bw(const uint32_t hz) {
    size_t index = sizeof FILTERS_KHZ / sizeof *FILTERS_KHZ - 1;
    while (index > 0 && FILTERS_KHZ[index] * 1000 > hz) index--;
    return FILTERS_KHZ[index] * 1000;
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t hz) {
    return hackrf_compute_baseband_filter_bw(hz ? hz - 1 : 0);
}

/* Identity */

int hackrf_board_id_read(hackrf_device *device, uint8_t *id) {
    (void)device;
    *id = BOARD_ID_HACKRF_ONE;
    return HACKRF_SUCCESS;
}

const char *hackrf_board_id_name(enum hackrf_board_id id) {
    (void)id;
    return "HackRF One";
}

int hackrf_board_partid_serialno_read(hackrf_device *device, read_partid_serialno_t *identity) {
    uint32_t *words = identity->serial_no;
    identity->part_id[0] = identity->part_id[1] = 0;
    sscanf(device->serial, "%8x%8x%8x%8x", &words[0], &words[1], &words[2], &words[3]);
    return HACKRF_SUCCESS;
}

int hackrf_version_string_read(hackrf_device *device, char *version, uint8_t length) {
    (void)device;
    snprintf(version, length, "emulated by specshare");
    return HACKRF_SUCCESS;
}

int hackrf_usb_api_version_read(hackrf_device *device, uint16_t *version) {
    int answer = ask(device->control, "api\n");
    if (answer < 0) return answer;
    *version = answer;
    return HACKRF_SUCCESS;
}

int hackrf_si5351c_read(hackrf_device *device, uint16_t address, uint16_t *value) {
    (void)device, (void)address;
    *value = 0x51; /* no external clock */
    return HACKRF_SUCCESS;
}

const char *hackrf_error_name(enum hackrf_error code) {
    switch (code) {
    case HACKRF_SUCCESS: return "success";
    case HACKRF_ERROR_INVALID_PARAM: return "invalid parameter";
    case HACKRF_ERROR_NOT_FOUND: return "not found";
    case HACKRF_ERROR_BUSY: return "busy";
    default: return "the emulated device is gone";
    }
}
