"""GNU Radio as the air: its own fading, noise and clock offsets between a config's zmq radios.

    python3 examples/gnuradio_air.py --doppler-hz 1 --rician-k 4
    specshare run gnuradio

It needs GNU Radio 3.10 on Python 3.11 or later, and not specshare. It serves one run: stop it with
Ctrl-C afterwards, and it prints the energy that it metered. On the wire, |x|² is in watts.
"""

import argparse
import itertools
import json
import random
import signal
import threading
import tomllib
from pathlib import Path

from gnuradio import analog, blocks, channels, gr, zeromq

SHIPPED = Path(__file__).parents[1] / "hw_configs" / "gnuradio.toml"
COMPLEX = gr.sizeof_gr_complex
SINUSOIDS = 16
HELD_SAMPLES = 100  # a fade lasts far longer, and working it out for every sample is slow
METERED_SAMPLES = 1000


class Air(gr.top_block):
    """From each radio's clock to true time, along every path, and on to each listener's clock."""

    def __init__(self, config, doppler_hz, rician_k, seed):
        super().__init__("air")
        self.rng = random.Random(seed)
        self.rate_hz = config["channel"]["sample_rate_hz"]
        self.carrier = config["channel"]["frequency_hz"] / self.rate_hz  # cycles per sample
        self.meters = {}
        air, sent, heard = config["air"], {}, {}
        for radio in config["radio"]:
            name, error = radio["name"], 1e-6 * self.rng.uniform(-air["ppm"], air["ppm"])
            ends = dict(end.strip().split("=", 1) for end in radio["uri"].split(","))
            sent[name] = self.transmitter(name, ends["tx"], error)
            heard[name] = self.receiver(ends["rx"], error, 10 ** (air["noise_dbm"] / 10 - 3))

        linked = [{link["tx"], link["rx"]} for link in config["link"]]
        inputs = {name: itertools.count() for name in heard}
        for ends in itertools.combinations(sent, 2):
            gain_db = air["direct_gain_db" if set(ends) in linked else "cross_gain_db"]
            path = self.path(10 ** (gain_db / 20), doppler_hz, rician_k)
            for tx, rx in (ends, ends[::-1]):  # a path is the same both ways
                arrival = blocks.multiply_cc()
                self.connect(sent[tx], (arrival, 0), (heard[rx], next(inputs[rx])))
                self.connect(path, (arrival, 1))

    def transmitter(self, name, address, error):
        """One crystal drives both the sample clock and the carrier."""
        source = zeromq.pull_source(COMPLEX, 1, address)
        crystal = channels.channel_model(0.0, error * self.carrier, 1 + error)
        self.connect(source, crystal)
        self.meters[name] = blocks.vector_sink_f()
        watts = blocks.complex_to_mag_squared()
        self.connect(source, watts, blocks.integrate_ff(METERED_SAMPLES), self.meters[name])
        return crystal

    def receiver(self, address, error, noise_w):
        antenna = blocks.add_cc()
        crystal = channels.channel_model(
            noise_w**0.5, -error * self.carrier, 1 / (1 + error), noise_seed=self.draw_seed()
        )
        self.connect(antenna, crystal, zeromq.push_sink(COMPLEX, 1, address))
        return antenna

    def path(self, amplitude, doppler_hz, rician_k):
        """A stream of its gain."""
        steady = analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, amplitude)
        if not doppler_hz:
            return steady
        doppler = doppler_hz * HELD_SAMPLES / self.rate_hz
        fading = channels.fading_model(SINUSOIDS, doppler, rician_k > 0, rician_k, self.draw_seed())
        held = blocks.repeat(COMPLEX, HELD_SAMPLES)
        self.connect(steady, fading, held)
        return held

    def draw_seed(self):
        return self.rng.randrange(1, 2**24)  # to GNU Radio, 0 means the time of day

    def energy_j(self):
        return {name: sum(meter.data()) / self.rate_hz for name, meter in self.meters.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("config", nargs="?", type=Path, default=SHIPPED, help=f"like {SHIPPED}")
    parser.add_argument("--doppler-hz", type=float, help="in place of the config's")
    parser.add_argument("--rician-k", type=float, help="in place of the config's")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    try:
        config = tomllib.loads(options.config.read_text(encoding="utf-8"))
        fading = {
            key: config["air"].get(key, 0.0) if given is None else given
            for key, given in (("doppler_hz", options.doppler_hz), ("rician_k", options.rician_k))
        }
        air = Air(config, seed=options.seed, **fading)
    except KeyError as error:
        parser.error(f"{options.config} lacks {error}; write it as {SHIPPED} is written")
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        parser.error(f"{options.config}: {error}")

    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    air.start()
    print("The air is ready. Start the run, and press Ctrl-C here when it is over.", flush=True)
    while not stopped.wait(0.2):
        pass
    air.stop()
    air.wait()
    print(json.dumps({"energy_j": air.energy_j()}))


if __name__ == "__main__":
    main()
