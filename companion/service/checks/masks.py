"""How much of the lidar's turn is masked."""

from collections.abc import Iterator

from companion.config.vehicle import Lidar
from companion.service.checks.evidence import Evidence, Finding, Verdict

MOST_SHARE = 1 / 3
NAME = "lidar masked"


def check_masked_share(evidence: Evidence) -> Iterator[Finding]:
    yield check_masks(evidence.config.lidar)


def check_masks(lidar: Lidar) -> Finding:
    share = lidar.masked_share
    text = f"{360 * share:.0f} degrees are masked, {share:.0%} of the turn" if share else "nothing is masked"
    if share <= MOST_SHARE:
        return Finding(NAME, Verdict.PASS, text)
    remedy = "the vehicle is blind there, so mount the lidar where it sees more"
    for start, end in lidar.masked_deg:
        if start > end and (width := (end - start) % 360) > 180:
            remedy = f"[{start:g}, {end:g}] runs clockwise, over {width:g} degrees; for the short way write "
            remedy += f"[{end:g}, {start:g}]"
    return Finding(NAME, Verdict.WARN, text, remedy)
