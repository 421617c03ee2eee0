"""Hands the vehicle over when the service must end and the pilot cannot: it hangs, or the stream has failed.

It runs the pilot's own table of authority, from where the pilot left it, on PX4's newest telemetry.
"""

from companion.flight.authority.context import MODE_PATIENCE_S, AuthorityContext
from companion.flight.authority.machine import Authority
from companion.flight.authority.states import Trigger
from companion.flight.health.verdict import Health
from companion.flight.tick import StreamReport
from companion.service.requests import RequestGate
from drivers.mavlink.px4.link import Px4Link

PERIOD_S = 0.1


async def hand_over(context: AuthorityContext, px4: Px4Link, gate: RequestGate) -> None:
    """Ends in bounded time, whatever PX4 does."""
    authority = Authority(context)
    for _ in range(round(2 * MODE_PATIENCE_S / PERIOD_S)):
        known = authority.context.vehicle
        pose = px4.pose and known.frame.steady_pose(px4.pose)
        authority.observe(known._replace(now_s=px4.clock.now(), pose=pose, status=px4.status), StreamReport())
        authority.check(Health())
        authority.fire(Trigger.HAND_OVER)  # at once, for nothing can brake along the plan any more
        authority.advance()
        gate.send(authority.take_output().requests)
        await px4.clock.sleep(PERIOD_S)
        if not authority.in_control:
            return
