"""What the later stages need of a sound, each part worked out once."""

from dataclasses import dataclass
from functools import cached_property

from bbcut.analysis import bars, drums_alone, features, network
from bbcut.analysis.signal import Floats, Indices
from bbcut.analysis.sound import RATE_HZ, Sound


@dataclass(eq=False)
class Hearing:
    """Frames count from `sound.origin_seconds`."""

    sound: Sound

    @cached_property
    def levels(self) -> Floats:
        return features.band_levels(self.sound.mono)

    @cached_property
    def activations(self) -> Floats:
        return network.activations(self.levels)

    @cached_property
    def table(self) -> Floats:
        return bars.frame_table(self.levels, self.activations)

    @cached_property
    def chroma(self) -> Floats:
        return features.chroma(self.sound.mono)

    @cached_property
    def is_full_mix(self) -> bool:
        return drums_alone.is_full_mix(self.sound.mono, RATE_HZ)

    def curve(self, name: str) -> Floats:
        """One of the frame network's outputs."""
        return self.activations[:, network.OUTPUTS.index(name)]

    def frames_around(self, times: Floats) -> Indices:
        """The five frames within 20 ms of each time in the recording."""
        frames = ((times - self.sound.origin_seconds) * features.FRAME_RATE).round().astype(int)
        return (frames[:, None] + [-2, -1, 0, 1, 2]).clip(0, len(self.levels) - 1)

    def around(self, name: str, times: Floats) -> Floats:
        """An output's highest value in those frames."""
        return self.curve(name)[self.frames_around(times)].max(axis=1)
