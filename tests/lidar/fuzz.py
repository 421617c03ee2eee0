"""Fuzzes one parser: `python -m tests.lidar.fuzz SECONDS ldrobot|ultra-dense|socket|mavlink`."""

import json
import sys
from contextlib import suppress
from functools import partial
from math import inf, nan

import numpy as np

from companion.config.vehicle import Lidar
from companion.perception.ground import GroundGauge
from companion.perception.poses import PoseHistory
from companion.perception.sweep import place
from drivers.data.pose import Pose
from drivers.external.messages import read_json, read_obstacle_distance
from drivers.external.obstacle_distance import SectorMerger
from drivers.ldrobot.decoder import PACKET, LdrobotDecoder, crcs_of
from drivers.mavlink.framing import Deframer, Encoder, mavlink
from drivers.rplidar.decoder import Decoder
from drivers.rplidar.protocol import AnswerFormat
from sitl.lidar_emulator.ldrobot import LdrobotEncoder
from tests.fuzzing import fuzz_for_the_seconds_given
from tests.lidar.room import recording, turn

INPUTS = 40
ODD_NUMBERS = (0, -0.0, 1, -1, 0.01, 5, -5, 90, 360, 1e-300, -1e-300, 1e300, 10**30, inf, -inf, nan)
ODD_VALUES = (*ODD_NUMBERS, None, True, "1", [], {}, [[1]])


def damaged(random, data):
    data = bytearray(data)
    for _ in range(random.integers(4)):
        at, length = random.integers(len(data) + 1), random.choice([1, 1, 2, 47, 170])
        elsewhere = data[random.integers(len(data) + 1) :][:length]
        data[at : at + length * random.integers(2)] = (b"", random.bytes(length), elsewhere)[random.integers(3)]
    return bytes(data)


def seal_ldrobot(rows):
    rows[:, -1] = crcs_of(rows)


def seal_capsules(rows):
    checksums = np.bitwise_xor.reduce(rows[:, 2:], axis=1)
    rows[:, 0], rows[:, 1] = 0xA0 | checksums & 15, 0x50 | checksums >> 4


def fuzz_stream(new_decoder, clean, size, seal, seed):
    """Packets with any contents and a right checksum, then damage. How the stream is cut must not matter."""
    random = np.random.default_rng(seed)
    for _ in range(INPUTS):
        rows = np.frombuffer(clean, np.uint8).reshape(-1, size).copy()
        changed = random.random(rows.shape) < random.choice([0, 0.003, 0.1])
        rows[changed] = random.integers(256, size=changed.sum())
        seal(rows)
        data, decoder = damaged(random, rows.tobytes()), new_decoder()
        cuts = [0, *np.sort(random.integers(len(data) + 1, size=random.integers(12))), len(data)]
        pieces = [*(decoder.feed(data[cuts[at] : cuts[at + 1]]) for at in range(len(cuts) - 1)), decoder.finish()]
        whole = new_decoder().finish(data)
        for column, parts in zip(whole, zip(*pieces, strict=True), strict=True):
            assert np.allclose(column, np.concatenate(parts), rtol=0, atol=1e-9), seed
        assert np.all((whole.angles_rad >= 0) & (whole.angles_rad < 2 * np.pi)), seed
        assert np.all((whole.ranges_m >= 0) & (whole.ranges_m < 66)), seed
    return INPUTS


def check_scan(scan):
    """Whatever is accepted must be a scan that perception can place."""
    assert len(scan.angles_rad) == len(scan.ranges_m) == len(scan.times_s) > 0
    assert np.all((scan.angles_rad >= 0) & (scan.angles_rad < 2 * np.pi) & (scan.ranges_m >= 0))
    assert np.isfinite([scan.ranges_m, scan.times_s]).all()
    assert np.all(np.diff(scan.times_s) >= 0)
    lidar = Lidar(range_m=10)
    poses = PoseHistory(lidar)
    poses.add(Pose(*[0.0] * 10)._replace(down_m=-3.0))
    sweep = place(scan, poses, GroundGauge(), lidar, 0.4, 0.0)
    assert np.all(np.isfinite(sweep.hits))
    assert np.all(sweep.free_m <= min(10, scan.reach_m) + 1e-6)


def one_of(random, values):
    return values[random.integers(len(values))]


def fuzz_socket(seed):
    random = np.random.default_rng(seed)
    for _ in range(INPUTS):
        count = one_of(random, (1, 2, 8, 72, 360, 1500))
        ranges_m = (random.random(count) * 12).round(2).tolist()
        for at in random.integers(count, size=random.integers(3)):
            ranges_m[at] = one_of(random, ODD_VALUES)
        message = {"ranges_m": ranges_m, "step_deg": random.uniform(-360, 360) / count, "duration_s": 0.1}
        for key in ("ranges_m", "step_deg", "first_deg", "max_range_m", "duration_s", "age_s"):
            if random.random() < 0.15:
                message[key] = one_of(random, ODD_VALUES)
        text = json.dumps(message).encode()
        try:
            scan = read_json(damaged(random, text) if random.random() < 0.3 else text, 0.0)
        except ValueError:
            continue
        check_scan(scan)
    return INPUTS


def fuzz_mavlink(seed):
    random, merger, deframer = np.random.default_rng(seed), SectorMerger(10), Deframer(stream=seed % 2 == 0)
    for index in range(INPUTS):
        distances = random.choice([0, 1, 300, 1000, 1001, 65_534, 65_535, random.integers(2000)], 72).tolist()
        step, offset = (one_of(random, (0, 5, -5, 1, 45, 0.01, 90, 1e-30, 3e38, inf, nan)) for _ in range(2))
        message = mavlink.MAVLink_obstacle_distance_message(
            index, 0, distances, random.integers(256), *random.choice([0, 20, 1000, 65_535], 2), step, offset,
            one_of(random, (0, 1, 12, 12, 12, 255)),
        )  # fmt: skip
        data = Encoder(1, 93).pack(message)
        for frame in deframer.feed(damaged(random, data) if random.random() < 0.2 else data):
            scan = None
            with suppress(ValueError):
                if frame.message_id == message.id:
                    scan = read_obstacle_distance(frame.decode(), 0.03 * index, one_of(random, (None, 1.0)))
            if scan and (merged := merger.add(random.integers(3), scan)):
                check_scan(merged)
    return INPUTS


_SCAN = turn(2, beams=450)
FUZZERS = {
    "ldrobot": partial(
        fuzz_stream,
        LdrobotDecoder,
        LdrobotEncoder(4500).encode(_SCAN.angles_rad, _SCAN.ranges_m),
        PACKET.itemsize,
        seal_ldrobot,
    ),
    "ultra-dense": partial(
        fuzz_stream,
        partial(Decoder, AnswerFormat.ULTRA_DENSE),
        recording(AnswerFormat.ULTRA_DENSE, 2),
        170,
        seal_capsules,
    ),
    "socket": fuzz_socket,
    "mavlink": fuzz_mavlink,
}

if __name__ == "__main__":
    fuzz_for_the_seconds_given(FUZZERS[sys.argv[2]])
