"""Decoding speed, beside rplidar-roboticia's on the same bytes."""

import io
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import islice
from typing import TypedDict

import numpy as np

from drivers.rplidar.decoder import Decoder
from drivers.rplidar.protocol import AnswerFormat
from sitl.lidar_emulator.codec import Encoder

BEAMS = 800
READ_BYTES = 4096  # the most that one read of a serial port gives
REPEATS = 3
ROBOTICIA_MODES = {AnswerFormat.STANDARD: "normal", AnswerFormat.EXPRESS: "express"}  # it has no others


class DecoderSpeed(TypedDict):
    format: str
    samples: int
    ours_samples_per_s: float
    roboticia_samples_per_s: float | None  # None where it is not installed or lacks the format
    ratio: float | None


def compare_decoders(turns: int = 50) -> list[DecoderSpeed]:
    """For each format, the best of three runs from memory, in processor time."""
    angles_rad = np.tile(np.linspace(0, 2 * np.pi, BEAMS, endpoint=False), turns)
    random = np.random.default_rng(0)
    ranges_m = random.normal(5 + 3 * np.sin(3 * angles_rad), 0.02) * (random.random(len(angles_rad)) > 0.1)
    results: list[DecoderSpeed] = []
    for answer in AnswerFormat:
        data = Encoder(answer).encode(angles_rad, ranges_m)
        count = _decode(answer, data)
        ours = count / _best_time_s(partial(_decode, answer, data))
        theirs = None
        if answer in ROBOTICIA_MODES and find_spec("rplidar"):
            theirs = count / _best_time_s(partial(_decode_with_roboticia, answer, data, count))
        results.append(
            DecoderSpeed(
                format=answer.name.lower(),
                samples=count,
                ours_samples_per_s=ours,
                roboticia_samples_per_s=theirs,
                ratio=ours / theirs if theirs else None,
            )
        )
    return results


def _best_time_s(work: Callable[[], int]) -> float:
    times_s = []
    for _ in range(REPEATS):
        start_s = time.thread_time()
        work()
        times_s.append(time.thread_time() - start_s)
    return max(min(times_s), 1e-9)


def _decode(answer: AnswerFormat, data: bytes) -> int:
    decoder = Decoder(answer)
    return sum(len(decoder.feed(data[at : at + READ_BYTES]).ranges_m) for at in range(0, len(data), READ_BYTES))


class _RecordedPort(io.BytesIO):
    def inWaiting(self) -> int:
        return READ_BYTES


def _decode_with_roboticia(answer: AnswerFormat, data: bytes, count: int) -> int:
    """Through its public sample iterator, with the port replaced by memory and the scan already running."""
    from rplidar import RPLidar

    offline = type("Offline", (RPLidar,), {"connect": lambda _: None, "start_motor": lambda _: None})
    lidar = offline(None)
    lidar._serial = _RecordedPort(data)
    lidar.scanning = [True, answer.packet_bytes, ROBOTICIA_MODES[answer]]
    return len(list(islice(lidar.iter_measures(max_buf_meas=False), count)))
