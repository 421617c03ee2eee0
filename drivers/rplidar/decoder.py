"""Sample bytes to samples, without I/O."""

from drivers.lidar.samples import Samples
from drivers.rplidar.capsules import CapsuleFraming
from drivers.rplidar.protocol import AnswerFormat
from drivers.rplidar.standard import StandardFraming


class Decoder:
    """Decodes one stream, which may start anywhere and lose bytes. Samples near damage are left out, never guessed."""

    def __init__(self, answer: AnswerFormat) -> None:
        self._framing = StandardFraming() if answer is AnswerFormat.STANDARD else CapsuleFraming(answer)

    def feed(self, received: bytes) -> Samples:
        """The samples that `received` completes. The newest few wait for the bytes that confirm them."""
        return self._framing.decode(received, final=False)

    def finish(self, received: bytes = b"") -> Samples:
        """As `feed`, for the last bytes of a recording."""
        return self._framing.decode(received, final=True)
