"""Measures the noise of a signal, and filters it."""

import math

_FIRST_SAMPLES, _NOISE_SAMPLES = 5, 40
# A step of this many standard deviations is real. Noise that sets in later is first taken to be this faint.
_OUTLIER, _FAINT_NOISE = 4.0, 0.002


class Noise:
    """The variance of a signal's white noise, from its steps. A smooth error of the model cancels in their changes."""

    def __init__(self) -> None:
        self.variance = 0.0
        self._step: float | None = None
        self._samples = 0

    def add(self, unexplained_step: float) -> None:
        if self._step is not None:
            self._samples = min(self._samples + 1, _NOISE_SAMPLES)
            sample = (unexplained_step - self._step) ** 2 / 6.0
            if self._samples > _FIRST_SAMPLES:
                sample = min(sample, _OUTLIER**2 * self.variance + _FAINT_NOISE**2)
            self.variance += (sample - self.variance) / self._samples
        self._step = unexplained_step


class Channel:
    """A Kalman filter of one coordinate. It keeps the estimate as a correction to the latest measurement."""

    def __init__(self) -> None:
        self.noise = Noise()
        self.correction = 0.0
        self._variance = math.inf

    def update(self, unexplained_step: float, drift_variance: float) -> None:
        self.noise.add(unexplained_step)
        prior = min(self._variance, self.noise.variance) + drift_variance
        is_real = (self.correction - unexplained_step) ** 2 > _OUTLIER**2 * (prior + self.noise.variance)
        gain = 1.0 if is_real else prior / (prior + self.noise.variance)
        self.correction = (1.0 - gain) * (self.correction - unexplained_step)
        self._variance = gain * self.noise.variance if self.noise.variance else math.inf

    def restart(self) -> None:
        self.correction, self._variance = 0.0, math.inf
