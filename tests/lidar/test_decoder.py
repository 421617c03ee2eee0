import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.lidar.rate import RateGauge
from drivers.lidar.samples import Samples
from drivers.lidar.turns import TurnAssembler
from drivers.rplidar.decoder import Decoder
from drivers.rplidar.protocol import AnswerFormat, Opcode, find_answer, find_stream, request
from sitl.bench.decoding import compare_decoders
from sitl.lidar_emulator.codec import Encoder
from tests.lidar.room import BEAMS, recording, turn, worst_error_m

CAPSULES = [AnswerFormat.EXPRESS, AnswerFormat.ULTRA, AnswerFormat.DENSE, AnswerFormat.ULTRA_DENSE]
UNEVEN_BEAMS = 811  # so that turns end part-way through a capsule
every_format = pytest.mark.parametrize("answer", AnswerFormat, ids=lambda answer: answer.name)


def decode(answer, data, step=None, prompt=False):
    decoder, step = Decoder(answer, prompt), step or len(data) + 1
    parts = [decoder.feed(data[at : at + step]) for at in range(0, len(data), step)] + [decoder.finish()]
    return Samples(*map(np.concatenate, zip(*parts, strict=True)))


def uneven_recording(answer):
    scan = turn(3, UNEVEN_BEAMS)
    return Encoder(answer).encode(scan.angles_rad, scan.ranges_m)


def points(samples):
    return set(zip(samples.angles_rad.tolist(), samples.ranges_m.tolist(), strict=True))


def capsule(angle_deg, payload, before=b""):
    body = before + int(angle_deg * 64).to_bytes(2, "little") + payload
    checksum = np.bitwise_xor.reduce(list(body))
    return bytes([0xA0 | checksum & 15, 0x50 | checksum >> 4]) + body


@every_format
def test_a_room_decodes_to_its_walls(answer):
    samples = decode(answer, recording(answer, turns=3))
    assert len(samples.ranges_m) >= 3 * BEAMS - 2 * answer.packet_samples
    assert worst_error_m(samples) < {AnswerFormat.ULTRA: 0.025, AnswerFormat.ULTRA_DENSE: 0.004}.get(answer, 0.002)
    assert set(np.diff(np.flatnonzero(samples.starts_turn))) <= {BEAMS - 1, BEAMS, BEAMS + 1}


def test_known_bytes_of_each_format():
    standard = decode(AnswerFormat.STANDARD, bytes([0x3D, 0x01, 0x2D, 0xA0, 0x0F]))
    assert (np.degrees(standard.angles_rad[0]), standard.ranges_m[0]) == pytest.approx((90, 1))

    def pair(answer, cabin):
        payload = cabin * ((answer.packet_bytes - 4) // len(cabin))
        samples = decode(answer, capsule(350, payload) + capsule(14, payload))
        return np.degrees(samples.angles_rad), samples.ranges_m

    angles_deg, ranges_m = pair(AnswerFormat.DENSE, (30_000).to_bytes(2, "little"))
    assert (angles_deg[20], ranges_m[20]) == pytest.approx((2, 30))
    angles_deg, ranges_m = pair(AnswerFormat.EXPRESS, bytes([0xA3, 0x0F, 0x40, 0x1F, 0x8F]))  # lags 63/8 and 8/8
    assert (*angles_deg[:2], *ranges_m[:2]) == pytest.approx((350 - 7.875, 350.75 - 1, 1, 2))
    _, ranges_m = pair(AnswerFormat.ULTRA, (1792 | 1022 << 12 | 511 << 22).to_bytes(4, "little"))  # -2 steps; none
    assert ranges_m[:3] == pytest.approx((4.096, 4.080, 0))

    cabins = bytes.fromhex("d0f7 91e1 ff  92c1 9381 ff") * 16  # 500 steps on the first scale, and 100 on each other
    data = capsule(350, cabins, bytes(6)) + capsule(14, cabins, bytes(6))
    samples = decode(AnswerFormat.ULTRA_DENSE, data)
    assert (np.degrees(samples.angles_rad[32]), *samples.ranges_m[:4]) == pytest.approx((2, 1, 2.346, 8.587, 25.067))


@every_format
@pytest.mark.parametrize("step", [1, 61])
def test_the_size_of_reads_does_not_matter(answer, step):
    data = bytearray(b"\xa5\x5a noise" + recording(answer)[:1100] + b"\xa3")
    del data[500]
    whole, pieces = decode(answer, bytes(data)), decode(answer, bytes(data), step)
    assert len(whole.ranges_m) > 150
    for one, other in zip(whole, pieces, strict=True):
        np.testing.assert_allclose(one, other, rtol=0, atol=1e-9)


@every_format
@pytest.mark.parametrize("lost", [1, 2, 3, 4])
def test_bytes_lost_anywhere_give_no_false_point(answer, lost):
    data = recording(answer)
    clean = decode(answer, data)
    true_points = points(clean)
    for at in [*range(300, 440), *range(440, len(data) - 300, 53)]:
        samples = decode(answer, data[:at] + data[at + lost :])
        assert points(samples) <= true_points, at
        assert len(samples.ranges_m) >= len(clean.ranges_m) - 3 * answer.packet_samples - 6


@pytest.mark.parametrize("answer", CAPSULES)
def test_a_capsule_lost_whole_does_not_stretch_its_neighbour(answer):
    data, size = recording(answer), answer.packet_bytes
    assert points(decode(answer, data[: 3 * size] + data[4 * size :])) < points(decode(answer, data))


def test_a_loss_that_the_checksum_misses_gives_no_false_point():
    first, third = capsule(10, bytes([1, 4]) * 40), capsule(50, bytes([1, 4]) * 40)
    second = capsule((0x0700 | third[0]) / 64, bytes([9, 4]) * 40)  # its angle's low byte equals the next byte to come
    assert len(decode(AnswerFormat.DENSE, first + second[:2] + second[3:] + third, step=1).ranges_m) == 0


@pytest.mark.parametrize("answer", CAPSULES)
def test_a_prompt_decoder_ends_a_turn_one_capsule_sooner(answer):
    data, size = uneven_recording(answer), answer.packet_bytes

    def ending_capsules(decoder):
        return [at // size for at in range(0, len(data), size) if decoder.feed(data[at : at + size]).starts_turn.any()]

    gains = np.subtract(ending_capsules(Decoder(answer))[:2], ending_capsules(Decoder(answer, prompt=True))[:2])
    assert gains.tolist() == [1, 1]


@pytest.mark.parametrize("answer", CAPSULES)
@pytest.mark.parametrize("step", [1, 61, 84])
def test_a_prompt_decoder_gives_each_sample_once(answer, step):
    data = uneven_recording(answer)
    patient, prompt = decode(answer, data), decode(answer, data, step, prompt=True)
    count = len(patient.ranges_m)
    np.testing.assert_array_equal(prompt.ranges_m[:count], patient.ranges_m)
    np.testing.assert_allclose(prompt.stream_bytes[:count], patient.stream_bytes)
    assert np.abs(np.angle(np.exp(1j * (prompt.angles_rad[:count] - patient.angles_rad)))).max() < np.radians(0.05)
    assert prompt.starts_turn[:count].sum() == patient.starts_turn.sum()


@pytest.mark.parametrize("answer", CAPSULES)
def test_the_reader_wakes_in_time_for_the_capsule_that_ends_a_turn(answer):
    scan, size = turn(12, UNEVEN_BEAMS), answer.packet_bytes
    data, packet_s = Encoder(answer).encode(scan.angles_rad, scan.ranges_m), answer.packet_samples / 16_000
    turns = TurnAssembler(answer, lambda: Decoder(answer, prompt=True), RateGauge(size / packet_s), 10**9)
    read, ages_s = 0, []
    while read * size < len(data):
        come = read + int(np.ceil(turns.quiet_s / packet_s))
        come += come == read
        scans, read = turns.feed(data[read * size : come * size], come * packet_s), come
        ages_s += [come * packet_s - each.end_s for each in scans]
    assert np.median(ages_s) < packet_s


@pytest.mark.parametrize("reached_deg", [359, 0.2, 1, 3])
@pytest.mark.parametrize("is_next_lost", [False, True])
def test_a_head_that_slows_at_zero_ends_one_turn(reached_deg, is_next_lost):
    angles_deg = [307, 325, 343, *((reached_deg + 17 * count) % 360 for count in range(5))]
    capsules = [capsule(each, bytes([1, 4]) * 40) for each in angles_deg]
    if is_next_lost:
        capsules[3] = bytes(84)
    assert decode(AnswerFormat.DENSE, b"".join(capsules), 84, prompt=True).starts_turn.sum() == 1


@pytest.mark.parametrize("answer", CAPSULES)
@pytest.mark.parametrize("lost", [1, 2])
def test_bytes_lost_at_the_end_of_a_turn_give_a_prompt_decoder_no_false_point(answer, lost):
    data, size = uneven_recording(answer), answer.packet_bytes
    ending = UNEVEN_BEAMS // answer.packet_samples
    data = data[(ending - 3) * size : (ending + 4) * size]
    true_points = points(decode(answer, data)) | points(decode(answer, data, size, prompt=True))
    for at in range(3 * size, 5 * size):
        assert points(decode(answer, data[:at] + data[at + lost :], size, prompt=True)) <= true_points, at


def test_a_steady_range_does_not_pass_for_a_steady_angle_when_misaligned():
    angles_rad = turn().angles_rad
    data = Encoder(AnswerFormat.STANDARD).encode(angles_rad, np.full(BEAMS, 0x1105 / 4000))
    true_points = points(decode(AnswerFormat.STANDARD, data))
    for at in range(1200, 1550):
        assert points(decode(AnswerFormat.STANDARD, data[:at] + data[at + 3 :])) <= true_points, at


@every_format
@given(noise=st.binary(max_size=400), tail=st.binary(max_size=100))
def test_noise_around_a_stream_adds_no_point(answer, noise, tail):
    data = recording(answer)
    clean, samples = decode(answer, data), decode(answer, noise + data + tail, step=999)
    assert points(samples) <= points(clean)
    assert len(samples.ranges_m) >= len(clean.ranges_m) - answer.packet_samples - 6


@given(st.lists(st.tuples(st.integers(0, 511), st.binary(min_size=160, max_size=160)), max_size=4))
def test_any_capsule_with_a_right_checksum_gives_values_in_range(capsules):
    for answer in CAPSULES:
        before = bytes(6 * (answer is AnswerFormat.ULTRA_DENSE))
        data = b"".join(capsule(deg, body[: answer.packet_bytes - 4], before) for deg, body in capsules)
        samples = decode(answer, data)
        assert np.all((samples.angles_rad >= 0) & (samples.angles_rad < 2 * np.pi))
        assert np.all((samples.ranges_m >= 0) & (samples.ranges_m < 66))


def test_requests_match_the_protocol():
    assert request(Opcode.STOP) == b"\xa5\x25"
    assert request(Opcode.EXPRESS_SCAN, bytes(5)) == bytes.fromhex("a5 82 05 00 00 00 00 00 22")


@given(st.binary(max_size=50))
def test_answers_are_found_among_other_bytes(noise):
    answer = bytes.fromhex("a5 5a 03 00 00 00 06 01 0a 0b")
    assert find_answer(noise + answer[:-1], Opcode.GET_HEALTH) is None
    assert find_answer(noise + answer + noise, Opcode.GET_HEALTH) == answer[-3:]
    assert find_stream(noise + bytes.fromhex("a5 5a 54 00 00 40 85") + noise) == (AnswerFormat.DENSE, noise)


def assembler(answer):
    gauge = RateGauge(10 * BEAMS * answer.packet_bytes / answer.packet_samples)
    return TurnAssembler(answer, lambda: Decoder(answer), gauge, 1_000_000)


def read_at(answer, data, read_times_s, pause=(0, 0)):
    """The scans of a device that starts at time 0, is read at these times, and pauses (when, how long)."""
    turns, scans, taken = assembler(answer), [], 0
    for time_s in read_times_s:
        sent = int(time_s * turns.bytes_per_s) // answer.packet_bytes * answer.packet_bytes
        scans += turns.feed(data[taken:sent], time_s + (pause[1] if time_s > pause[0] else 0))
        taken = sent
    return scans


@every_format
def test_samples_are_dated_by_when_they_were_measured_even_in_a_backlog(answer):
    scans = read_at(answer, recording(answer, 12), [*np.arange(0.01, 0.3, 0.013), *np.arange(0.9, 1.15, 0.013)])
    assert len(scans) >= 10
    times_s = np.concatenate([scan.times_s for scan in scans])
    angles_rad = np.concatenate([scan.angles_rad for scan in scans])
    lags_s = (times_s - angles_rad / (20 * np.pi) + 0.05) % 0.1 - 0.05
    assert np.abs(lags_s).max() < 0.012
    assert 0 <= np.diff(times_s).min() <= np.diff(times_s).max() < 0.015


@every_format
def test_a_reader_that_sleeps_while_the_stream_is_quiet_gets_each_turn_promptly_from_few_reads(answer):
    turns, data = assembler(answer), recording(answer, 14)
    time_s, taken, sizes, waits_s = 0.0, 0, [], []
    while time_s < 1.25:
        time_s += max(turns.quiet_s - 0.01, 0.01)
        sent = int(time_s * turns.bytes_per_s) // answer.packet_bytes * answer.packet_bytes
        waits_s += [time_s - scan.end_s for scan in turns.feed(data[taken:sent], time_s)]
        sizes.append(sent - taken)
        taken = sent
    assert len(waits_s) >= 11
    assert max(waits_s) < 0.02 + 2 * answer.packet_bytes / turns.bytes_per_s
    assert len(sizes) < 80  # reading all the time takes 125
    assert max(sizes) < 2048


def test_what_a_full_buffer_kept_is_not_dated_as_fresh():
    answer = AnswerFormat.DENSE
    scans = read_at(answer, recording(answer, 6), [*np.arange(0.01, 0.2, 0.01), 0.45], pause=(0.3, 0.3))
    assert [scan.end_s for scan in scans] == pytest.approx([0.2, 0.3, 0.4], abs=0.01)


def test_a_small_step_back_of_the_clock_loses_no_turn():
    answer = AnswerFormat.DENSE
    scans = read_at(answer, recording(answer, 8), np.arange(0.01, 0.75, 0.01), pause=(0.315, -0.05))
    assert len(scans) == 6
    assert np.diff(np.concatenate([scan.times_s for scan in scans])).min() >= 0


@pytest.mark.parametrize("jump_s", [4, -4])
def test_no_turn_spans_a_pause_or_a_step_of_the_clock(jump_s):
    answer = AnswerFormat.DENSE
    scans = read_at(answer, recording(answer, 8), np.arange(0.01, 0.75, 0.01), pause=(0.35, jump_s))
    assert [scan.end_s - scan.times_s[0] for scan in scans] == pytest.approx([0.1] * 5, abs=0.01)


def test_the_benchmark_times_both_decoders_on_the_formats_they_share():
    results = compare_decoders(turns=2)
    assert [result["format"] for result in results if result["ratio"]] == ["standard", "express"]
    assert all(result["samples"] > BEAMS for result in results)


def test_a_stream_that_ends_no_turn_is_soon_decoded_in_large_batches():
    turns = assembler(AnswerFormat.DENSE)
    turns.feed(recording(AnswerFormat.DENSE, 3)[: 84 * 42], 0.21)
    for read in range(25):
        turns.feed(bytes(10), 0.22 + read / 1000)
    assert turns.quiet_s >= 0.01


def test_a_start_flag_on_a_stream_that_begins_part_way_round_gives_no_short_turn():
    whole, skipped = turn(3), 2 * BEAMS // 5
    data = Encoder(AnswerFormat.STANDARD).encode(whole.angles_rad[skipped:], whole.ranges_m[skipped:])
    assert Decoder(AnswerFormat.STANDARD).feed(data).starts_turn[0]
    assert [len(scan.ranges_m) for scan in read_at(AnswerFormat.STANDARD, data, np.arange(1, 26) / 100)] == [BEAMS]
