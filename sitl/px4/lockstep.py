"""Our physics under real PX4: one sensor sample out, one set of motor commands back, and only then the next."""

import asyncio
from collections.abc import Sequence

from drivers.mavlink.framing import Deframer, Encoder, mavlink
from sitl.physics.quadrotor import Quadrotor
from sitl.px4.process import LOOPBACK, RigError
from sitl.px4.sensors import SAMPLE_S, Sensors
from sitl.px4.work_queues import WorkQueues
from sitl.wind import WindField

ANSWER_S, POLL_S = 1.0, 0.001
SIMULATOR_SYSTEM = 253


class Lockstep(asyncio.Protocol):
    """The TCP server that PX4's `simulator_mavlink` connects to."""

    def __init__(self, body: Quadrotor, wind: WindField, seed: Sequence[int]) -> None:
        self.body = body
        self.px4_pid: int | None = None
        self._work_queues: WorkQueues | None = None
        self._wind, self.sensors = wind, Sensors(body, seed)
        self._encoder = Encoder(SIMULATOR_SYSTEM, 1)
        self._deframer = Deframer([mavlink.MAVLINK_MSG_ID_HIL_ACTUATOR_CONTROLS], stream=True)
        self._motors = [0.0] * 4
        self._samples = 0
        self._answered = asyncio.Event()
        # PX4 answers each sample only while its rate controller runs: not while it boots, nor in some modes on the
        # ground. Then time has to pass without it.
        self._controlled = False
        self._answered_sample = -1
        self._connection: asyncio.WriteTransport | None = None
        self._server: asyncio.Server | None = None

    @property
    def time_s(self) -> float:
        return self._samples * SAMPLE_S

    @property
    def connected(self) -> bool:
        return self._connection is not None

    async def listen(self, port: int) -> None:
        try:
            self._server = await asyncio.get_running_loop().create_server(lambda: self, LOOPBACK, port)
        except OSError as error:
            raise RigError(f"cannot serve PX4's simulator port {port}: {error.strerror}") from error

    def close(self) -> None:
        for opened in (self._connection, self._server, self._work_queues):
            if opened:
                opened.close()

    async def advance(self, duration_s: float) -> None:
        wind_mps = self._wind.at(self.time_s, *self.body.position_m)
        for _ in range(round(duration_s / SAMPLE_S)):
            if self._connection is None:
                return
            self.body.step(SAMPLE_S, self._motors, wind_mps)
            self._samples += 1
            self._answered.clear()
            self._connection.write(b"".join(map(self._encoder.pack, self.sensors.read(self._samples))))
            try:
                async with asyncio.timeout(ANSWER_S if self._controlled else SAMPLE_S):
                    await self._answered.wait()
                    while self._still_working():  # noqa: ASYNC110
                        await asyncio.sleep(POLL_S)
            except TimeoutError:
                self._controlled = False

    def _still_working(self) -> bool:
        if self._work_queues is None and self.px4_pid and self._controlled:  # by now PX4 has started them
            self._work_queues = WorkQueues(self.px4_pid)
        return self._work_queues is not None and self._work_queues.busy()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.WriteTransport)
        self._connection = transport

    def connection_lost(self, _: Exception | None) -> None:
        self._connection = None
        self._answered.set()

    def data_received(self, data: bytes) -> None:
        for frame in self._deframer.feed(data):
            message = frame.decode()
            self._motors = [min(command, 1.0) if command > 0 else 0.0 for command in message.controls[:4]]
            sample, armed = (
                round(message.time_usec * 1e-6 / SAMPLE_S),
                message.mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED,
            )
            self._controlled = bool(armed) or sample - self._answered_sample <= 1
            self._answered_sample = sample
            if sample >= self._samples:
                self._answered.set()
