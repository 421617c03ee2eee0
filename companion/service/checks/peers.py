"""Whether the fleet link is open, and who is heard on it."""

from collections.abc import Iterator

from companion.service.checks.evidence import Evidence, Finding, Verdict
from drivers.mavlink.address import parse_url


def check_peers(evidence: Evidence) -> Iterator[Finding]:
    config, health, name = evidence.config, evidence.fleet, "fleet link"
    if health is None or config.fleet.url is None:
        yield Finding(name, Verdict.FAIL, "there is none, so no command reaches the vehicle", "set fleet.url")
        return
    if health.fault:
        yield Finding.of_problem(name, health.fault)
        return
    text = f"vehicles {', '.join(map(str, health.peers))} heard" if health.peers else "no other vehicle heard"
    dropped = dict(health.dropped)
    on_aircraft = parse_url(config.px4.url).scheme == "serial"
    if health.duplicate_id:
        yield Finding(name, Verdict.FAIL, f"another vehicle has id {config.id}", "give each vehicle its own id")
    elif health.overloaded:
        yield Finding(name, Verdict.WARN, f"{text}, too many for this link", "fly fewer, or use a faster link")
    elif forged := dropped.get("bad_signature"):
        yield Finding(name, Verdict.WARN, f"{text}; {forged} messages had another key", "copy one key to all vehicles")
    elif dropped.get("unknown_version"):
        yield Finding(name, Verdict.WARN, f"{text}; some speak another version", "install one release on all vehicles")
    elif on_aircraft and parse_url(config.fleet.url).address.startswith("127."):
        remedy = "set fleet.url to the field network's broadcast address, or to a radio"
        yield Finding(name, Verdict.WARN, "it is on loopback, where no other machine hears it", remedy)
    else:
        yield Finding(name, Verdict.PASS, f"{text} on {config.fleet.url}")
