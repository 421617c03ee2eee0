"""Sample bytes to samples, without I/O."""

from drivers.lidar.samples import Samples
from drivers.rplidar.capsules import CapsuleFraming
from drivers.rplidar.protocol import AnswerFormat
from drivers.rplidar.standard import StandardFraming


class Decoder:
    """Decodes one stream, which may start anywhere and lose bytes. Samples near damage are left out, never guessed."""

    def __init__(self, answer: AnswerFormat, prompt: bool = False) -> None:
        """If `prompt`, the end of a turn does not wait for the next capsule. See `capsules`."""
        self._framing = StandardFraming() if answer is AnswerFormat.STANDARD else CapsuleFraming(answer, prompt)

    @property
    def previewed_samples(self) -> int:
        return self._framing.previewed_samples

    def feed(self, received: bytes) -> Samples:
        """The samples that `received` completes. The newest few wait for the bytes that confirm them."""
        return self._framing.decode(received, final=False)

    def finish(self, received: bytes = b"") -> Samples:
        """As `feed`, for the last bytes of a recording."""
        return self._framing.decode(received, final=True)
