/* A stand-in for librtlsdr, loaded with LD_PRELOAD.
 *
 * It plays the file STAND_IN_SAMPLES round and round in real time, but only while it is tuned to 868.625 MHz at
 * 1.6 MS/s, and notes its settings in STAND_IN_LOG. With STAND_IN_UNPLUGS set, the end of the file is an error. */

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    FILE *samples;
    uint32_t rate, centre;
    int ppm;
    volatile int cancelled;
} dongle;

typedef void (*callback)(unsigned char *bytes, uint32_t len, void *context);

static const int GAINS[] = {-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420};

static int note(const char *what, int value) {
    FILE *log = fopen(getenv("STAND_IN_LOG"), "a");
    fprintf(log, "%s %d\n", what, value);
    return fclose(log);
}

uint32_t rtlsdr_get_device_count(void) { return 1; }
const char *rtlsdr_get_device_name(uint32_t index) { return "Stand-in"; }

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    strcpy(maker, "None");
    strcpy(product, "Stand-in");
    strcpy(serial, "stand-in");
    return 0;
}

int rtlsdr_open(dongle **device, uint32_t index) {
    *device = calloc(1, sizeof(dongle));
    (*device)->samples = fopen(getenv("STAND_IN_SAMPLES"), "rb");
    return note("open", 0);
}

int rtlsdr_close(dongle *device) {
    fclose(device->samples);
    free(device);
    return note("close", 0);
}

int rtlsdr_set_sample_rate(dongle *device, uint32_t rate) { return note("rate", (int)(device->rate = rate)); }
int rtlsdr_set_center_freq(dongle *device, uint32_t hz) { return note("centre", (int)(device->centre = hz)); }
int rtlsdr_set_tuner_gain_mode(dongle *device, int manual) { return note("manual_gain", manual); }
int rtlsdr_set_tuner_gain(dongle *device, int tenths) { return note("gain", tenths); }
int rtlsdr_set_bias_tee(dongle *device, int on) { return note("bias_tee", on); }
int rtlsdr_set_agc_mode(dongle *device, int on) { return note("agc", on); }
int rtlsdr_set_testmode(dongle *device, int on) { return note("test", on); }
int rtlsdr_set_direct_sampling(dongle *device, int mode) { return note("direct", mode); }
int rtlsdr_get_direct_sampling(dongle *device) { return 0; }
int rtlsdr_reset_buffer(dongle *device) { return 0; }
/* An R820T to rtl_tcp, so that it passes any gain on. */
int rtlsdr_get_tuner_type(dongle *device) { return 5; }

/* The real library refuses a correction that changes nothing. */
int rtlsdr_set_freq_correction(dongle *device, int ppm) {
    return ppm == device->ppm ? -2 : note("ppm", device->ppm = ppm);
}

int rtlsdr_get_tuner_gains(dongle *device, int *gains) {
    if (gains) memcpy(gains, GAINS, sizeof GAINS);
    return sizeof GAINS / sizeof *GAINS;
}

int rtlsdr_read_sync(dongle *device, void *bytes, int len, int *count) {
    usleep((useconds_t)(len / 3.2));
    if (device->rate != 1600000 || device->centre != 868625000) {
        memset(bytes, 127, (size_t)(*count = len));
        return 0;
    }
    if (feof(device->samples)) {
        if (getenv("STAND_IN_UNPLUGS")) return -4;
        rewind(device->samples);
    }
    *count = (int)fread(bytes, 1, (size_t)len, device->samples);
    return 0;
}

int rtlsdr_read_async(dongle *device, callback deliver, void *context, uint32_t buffers, uint32_t len) {
    static unsigned char bytes[262144];
    int count;
    for (device->cancelled = 0; !device->cancelled && !rtlsdr_read_sync(device, bytes, sizeof bytes, &count);)
        deliver(bytes, (uint32_t)count, context);
    return 0;
}

int rtlsdr_cancel_async(dongle *device) { return !(device->cancelled = 1); }
