import time

from drivers.mavlink.transport import make_transport
from sitl.live.radio import Radio
from sitl.px4.process import Ports
from tests.px4.support import eventually, short_scenario


async def test_vehicles_hear_each_other_with_loss_and_delay_and_the_ground_hears_all():
    blocks = [Ports() for _ in range(3)]
    scenario = short_scenario(link={"loss": 0.5, "delay_s": 0.4})
    radio = Radio(scenario, {1: blocks[1].radio, 2: blocks[2].radio}, blocks[0].radio, speed=2)
    radio.open()
    ends = [make_transport(url) for url in (radio.ground_url, radio.urls[1], radio.urls[2])]
    heard = [[], [], []]
    for end, inbox in zip(ends, heard, strict=True):
        end.open(inbox.append)
    ends[2].send(b"here")
    sent_s = time.monotonic()
    for number in range(100):
        ends[1].send(b"%d" % number)
    await eventually(lambda: heard[2])
    assert time.monotonic() - sent_s >= 0.1
    await eventually(lambda: len(heard[0]) == 101 and len(heard[2]) > 30)
    assert heard[2] != sorted(heard[2], key=int)

    radio.silent.add(1)
    ends[0].send(b"order")
    await eventually(lambda: b"order" in heard[2])
    assert len(heard[2]) < 70
    assert set(heard[1]) <= {b"here"}  # no echo, and nothing while silent
    for opened in (radio, *ends):
        opened.close()
    for block in blocks:
        block.release()
