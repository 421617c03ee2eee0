"""An LDROBOT lidar on a serial port. It scans whenever it has power, and takes no request."""

from drivers.ldrobot.decoder import PACKET_SAMPLES, Answer, LdrobotDecoder
from drivers.lidar.models import MODELS, Family
from drivers.lidar.port import Port
from drivers.lidar.serial_lidar import SerialLidar
from drivers.lidar.source import LidarInfo

LISTEN_S = 0.3  # at each baud rate: over a hundred packets
PROVING_PACKETS = 3


class LdrobotDevice(SerialLidar):
    family = Family.LDROBOT

    def _start(self, line: Port) -> LidarInfo:
        baud = self._accept_baud(next((baud for baud in self._bauds_to_try() if _is_heard(line, baud)), None))
        models = [model for model in MODELS.values() if model.family is self.family]
        # Its packets do not name it, so the baud rate is all there is to tell the models apart.
        alike = [model for model in models if model.baud == baud] or models
        model = self._model if self._model in alike else alike[0]
        name = model.name if model is self._model else " or ".join(each.name for each in alike)
        warnings = []
        if self._model and model is not self._model:
            warnings.append(f"lidar.model is {self._model.name} but the device is {name}")
        if self._mode:
            warnings.append(f"lidar.mode is {self._mode}, but it has no modes")
        info = LidarInfo(
            name, baud=baud, answer=Answer.LDROBOT, samples_per_s=model.samples_per_s, warning="; ".join(warnings)
        )
        return self._begin_stream(info, LdrobotDecoder, b"")

    def _stop(self, line: Port) -> None:
        """Only a wire of its own could stop the motor."""


def _is_heard(line: Port, baud: int) -> bool:
    def holds_packets(received: bytes) -> bool | None:
        return len(LdrobotDecoder().feed(received).ranges_m) >= PROVING_PACKETS * PACKET_SAMPLES or None

    line.set_baud(baud)
    line.receive(0)
    return bool(line.expect(holds_packets, LISTEN_S))
