// A SoapySDR module for a timed radio whose output is wired to its input, and whose queues end.
//
// "like" picks whose habits it has: b200, bladerf or lime. "shallow" makes it ignore requests for
// deeper queues. Its time passes only in calls that block, and in the setting "sleep".

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cmath>
#include <complex>
#include <deque>
#include <stdexcept>

using namespace SoapySDR;
using Sample = std::complex<float>;

constexpr double RATE_HZ = 4e6;
constexpr long long POWER_UP_NS = 7'000'000'000, NS_PER_SAMPLE = 250;

static long number(const Kwargs &args, const char *key, long otherwise) {
    return args.count(key) ? std::stol(args.at(key)) : otherwise;
}

class FiniteQueues : public Device {
    const Kwargs args;
    const std::string like;
    const size_t frame;        // samples
    size_t frames[2];          // in each direction's queue
    long now = 0, rx_next = 0, tx_next = 0, bursts_ended = 0;
    bool calibrated = false;
    std::deque<long> tx_frames;  // when each queued frame will have left
    std::deque<int> events;
    std::vector<Sample> wire;
    double gains_db[2] = {50, 50}, tuned_hz[2] = {0, 0};

    static int direction_of(Stream *stream) { return int(reinterpret_cast<size_t>(stream)) - 1; }

    float through_dac(float value) const {
        if (like != "bladerf") return std::clamp(value, -1.0f, 1.0f);
        return ((int(value * 2048) + 2048) % 4096 - 2048) / 2048.0f;
    }

  public:
    explicit FiniteQueues(const Kwargs &args)
        : args(args), like(args.at("like")), frame(like == "bladerf" ? 4096 : 2040) {}

    size_t getNumChannels(int direction) const override {
        return direction == SOAPY_SDR_RX || !args.count("receiver");
    }
    bool getFullDuplex(int, size_t) const override { return true; }
    bool hasHardwareTime(const std::string &) const override { return true; }
    RangeList getFrequencyRange(int, size_t) const override { return {Range(70e6, 6e9)}; }
    RangeList getSampleRateRange(int, size_t) const override { return {Range(RATE_HZ, RATE_HZ)}; }
    double getSampleRate(int, size_t) const override { return RATE_HZ; }
    void setFrequency(int direction, size_t, double hz, const Kwargs &) override {
        tuned_hz[direction] = hz + number(args, "mistuned_hz", 0);
    }
    double getFrequency(int direction, size_t) const override { return tuned_hz[direction]; }
    Range getGainRange(int, size_t) const override { return Range(0, 89.75, 0.25); }
    void setGain(int direction, size_t, double db) override {
        gains_db[direction] = std::max(db, double(number(args, "least_db", 0)));
    }
    double getGain(int direction, size_t) const override { return gains_db[direction]; }
    void setGainMode(int, size_t, bool) override { throw std::runtime_error("it has no AGC"); }
    size_t getStreamMTU(Stream *) const override { return frame; }

    void writeSetting(const std::string &, const std::string &seconds) override {
        now += std::lround(std::stod(seconds) * RATE_HZ);
    }
    std::string readSetting(const std::string &key) const override {
        return std::to_string(key == "now" ? now : bursts_ended);
    }

    Stream *setupStream(int direction, const std::string &, const std::vector<size_t> &,
                        const Kwargs &stream_args) override {
        const Kwargs none, &asked = args.count("shallow") ? none
                                    : like == "bladerf"   ? stream_args
                                                          : args;
        const char *key = direction == SOAPY_SDR_RX ? "num_recv_frames" : "num_send_frames";
        frames[direction] = like == "bladerf" ? number(asked, "buffers", 32)
                            : like == "b200"  ? number(asked, key, 16)
                                              : 1024;
        return reinterpret_cast<Stream *>(size_t(direction + 1));
    }
    int activateStream(Stream *stream, int, long long, size_t) override {
        if (like == "lime" && !calibrated) now += long(1.5 * RATE_HZ);
        calibrated = true;
        if (direction_of(stream) == SOAPY_SDR_RX) rx_next = now;
        return 0;
    }
    int deactivateStream(Stream *, int, long long) override { return 0; }

    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &time_ns,
                   long) override {
        if (now - rx_next > long(frames[SOAPY_SDR_RX] * frame)) {
            rx_next = now;
            return SOAPY_SDR_OVERFLOW;
        }
        if (like == "bladerf") count = std::min(count, frame);
        wire.resize(std::max(wire.size(), rx_next + count));
        std::copy_n(wire.begin() + rx_next, count, static_cast<Sample *>(buffers[0]));
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = POWER_UP_NS + rx_next * NS_PER_SAMPLE;
        rx_next += count;
        now = std::max(now, rx_next);
        if (like == "lime" && tx_next < now && events.empty()) events.push_back(SOAPY_SDR_UNDERFLOW);
        return int(count);
    }

    int writeStream(Stream *, const void *const *buffers, size_t wanted, int &flags,
                    long long time_ns, long timeout_us) override {
        while (!tx_frames.empty() && tx_frames.front() <= now) tx_frames.pop_front();
        if (tx_frames.size() == frames[SOAPY_SDR_TX]) {
            const bool for_ever = like == "bladerf" && timeout_us < 1000;
            const long deadline = now + long(timeout_us * RATE_HZ / 1e6);
            if (!for_ever && tx_frames.front() > deadline) {
                now = deadline;
                return SOAPY_SDR_TIMEOUT;
            }
            now = tx_frames.front();
            tx_frames.pop_front();
        }
        const size_t count = std::min(wanted, frame);
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        const long start = timed ? (time_ns - POWER_UP_NS) / NS_PER_SAMPLE : std::max(tx_next, now);
        if (start < now) {
            if (like == "bladerf") return SOAPY_SDR_TIME_ERROR;
            events.push_back(SOAPY_SDR_TIME_ERROR);
            return int(count);
        }
        wire.resize(std::max(wire.size(), start + count));
        const Sample *samples = static_cast<const Sample *>(buffers[0]);
        for (size_t i = 0; i < count; i++)
            wire[start + i] = {through_dac(samples[i].real()), through_dac(samples[i].imag())};
        tx_frames.push_back(tx_next = start + count);
        bursts_ended += (flags & SOAPY_SDR_END_BURST) && count == wanted;
        return int(count);
    }

    int readStreamStatus(Stream *, size_t &, int &, long long &, long) override {
        if (events.empty()) return SOAPY_SDR_TIMEOUT;
        const int event = events.front();
        events.pop_front();
        return event;
    }
};

static KwargsList find(const Kwargs &args) { return KwargsList(args.count("like"), args); }
static Device *make(const Kwargs &args) { return new FiniteQueues(args); }
static Registry registration("finite", &find, &make, SOAPY_SDR_ABI_VERSION);
