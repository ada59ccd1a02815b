"""A config, restated as the problem that the policies solve."""

from dataclasses import dataclass, replace

import numpy as np

from policy.arrays import Floats, floats
from policy.curves import ShannonCurve
from policy.detectors import Detector, EnergyDetector, GaussianDetector
from policy.errors import InfeasibleError
from policy.network import Network
from policy.problem import Problem
from specshare.band_guard import radiates
from specshare.config import Config
from specshare.config.sections import link_weight
from specshare.errors import InputError


@dataclass(frozen=True)
class Scenario:
    """All of a config's links, whether or not they are present together."""

    problem: Problem
    """On the config's own air, with the demands raised to cover what is lost."""
    ideal: Problem
    """On Shannon's curve, with nothing lost."""
    calibration: str | None
    """The file that the gains come from, if they were measured."""
    warnings: tuple[str, ...]


def present_links(config: Config, slot: int) -> list[int]:
    """The links that want to be on the air at this slot."""
    return [
        index
        for index, link in enumerate(config.links)
        if link.enter <= slot and (link.exit is None or slot < link.exit)
    ]


def build_scenario(config: Config) -> Scenario:
    """Gather the gains, detectors and rate curve that the config stands for."""
    network, calibration, warnings = _best_known_network(config)
    asked = [
        (link.min_rate, link_weight(link), link.circuit_power_w, link.amplifier_efficiency)
        for link in config.links
    ]
    min_rates, weights, circuit_powers_w, efficiencies = floats(asked).T
    ideal = Problem(network, min_rates, weights, circuit_powers_w, efficiencies)

    kept = 1 - config.air.control_loss
    if not kept:
        raise InfeasibleError(
            f"{config.origin}: no link can send, as none hears a beacon; lower air.control_loss"
        )
    # Distress is recorded when the sender heard its beacon and the probe was heard in turn.
    lossy = replace(ideal, network=replace(network, heard=kept**2), min_rates=min_rates / kept)
    problem = _on_the_modem(config, lossy) if config.air.kind.has_stations else lossy
    return Scenario(problem, ideal, calibration, warnings)


def _on_the_modem(config: Config, problem: Problem) -> Problem:
    from mac.network.cadence import longest_lag_slots  # late: ideal air needs no modem
    from specshare.config.stations import network_config

    stations = network_config(config)
    network = replace(problem.network, curve=stations.curve)
    return replace(problem, network=network, lag_slots=longest_lag_slots(stations), measured=True)


def _best_known_network(config: Config) -> tuple[Network, str | None, tuple[str, ...]]:
    """The network, the calibration file that its gains come from if any, and warnings."""
    detectors, calibration, warnings = _detectors(config), None, list[str]()
    if config.channel.calibration is not None:
        from specshare.planning.calibrated import measured_for

        if (measured := measured_for(config)) is not None:
            config, warnings = measured.applied(config), list(measured.notes)
            calibration = None if measured.gains is None else str(measured.path)
            for index, link in enumerate(config.links):
                noise = measured.noise.get(link.rx)
                if noise is not None and config.feedback.error_variance is None:
                    samples = noise.quantizer.noise**2 / noise.variance
                    detectors[index] = EnergyDetector(samples, config.feedback.false_alarm)
    if radiates(config) and calibration is None:
        warnings.append(
            "the real powers may be far from these: the plan assumes the gains and noise in [air]; "
            "for the bench's own, run `specshare calibrate all` and set channel.calibration"
        )
    return _network(config, detectors), calibration, tuple(warnings)


def _network(config: Config, detectors: list[Detector]) -> Network:
    links = config.links
    snr_per_w: Floats = config.gains / config.noise_w
    senders, hearers = np.array([(link.tx, link.rx) for link in links]).T
    snr_per_w[senders[:, None] == hearers] = np.inf
    caps_w = floats([link.max_power_w or np.inf for link in links])
    names, radios = [link.name for link in links], [(link.tx, link.rx) for link in links]
    return Network(snr_per_w, detectors, caps_w, ShannonCurve(), names, radios=radios)


def _detectors(config: Config) -> list[Detector]:
    feedback = config.feedback
    if feedback.error_variance is None or feedback.threshold_w is None:
        return [EnergyDetector(feedback.samples, feedback.false_alarm)] * len(config.links)
    detectors: list[Detector] = [
        GaussianDetector(noise_w, feedback.error_variance, feedback.threshold_w)
        for noise_w in config.noise_w.tolist()
    ]
    key = f"{config.origin}: feedback.threshold_w"
    if max(detector.rho for detector in detectors) > 1 - 1e-9:
        raise InputError(f"{key}: every estimate is above it; raise it above the noise")
    if config.policy.power == "feedback" and min(detector.low for detector in detectors) <= 0:
        raise InputError(
            f"{key}: estimates below it average less than 0 W, so power cannot follow them; "
            'raise it, or use policy.power = "fixed"'
        )
    return detectors
