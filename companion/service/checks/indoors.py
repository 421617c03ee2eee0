"""PX4's estimator parameters for flight without satellites and with rangefinders, and what `--fix` gives them."""

from collections.abc import Iterator

from companion.config.schema import Config
from companion.service.checks.evidence import Evidence, Finding, Verdict
from companion.service.checks.rules import Judge, Judgement, Rule

POSITION, VELOCITY, HEADING = 1, 4, 8  # bits of EKF2_EV_CTRL
BAROMETER, SATELLITES = 0, 1  # of EKF2_HGT_REF
NO_COMPASS = 5  # of EKF2_MAG_TYPE
LOWEST_RANGE_AID_M = 1.0
LEAST_WIND_NOISE = 0.5  # m/s in a second: the wind dies within some metres of a door
LEAST_RATE_HZ = 6.0  # PX4 does not begin to use positions that come more than 0.2 s apart
RESTART = ", after PX4's next start"


def _aiding(value: float, config: Config) -> Judgement:
    """With satellites the heading stays the compass's, since our own is anchored to it. For 7 s after they go, PX4
    still puts every difference from our position down to our offset, and only our velocity keeps it from drifting."""
    needed = POSITION | (HEADING if config.indoors.no_satellites else VELOCITY)
    if value == needed:
        return Judgement(
            Verdict.PASS, f"PX4 uses the lidar's position and {'heading' if needed & HEADING else 'velocity'}"
        )
    wrong = "takes too much from the lidar" if int(value) & ~needed else "ignores what it needs from the lidar"
    return Judgement(Verdict.FAIL, f"PX4 {wrong}", needed)


def _is_zero(otherwise: str) -> Judge:
    def judge(value: float, _: Config) -> Judgement:
        return (
            Judgement(Verdict.PASS, "suits the lidar odometry") if value == 0 else Judgement(Verdict.FAIL, otherwise, 0)
        )

    return judge


def _height_reference(value: float, _: Config) -> Judgement:
    if value == SATELLITES:
        return Judgement(Verdict.FAIL, "PX4 takes its height from satellites; a change counts" + RESTART, BAROMETER)
    return Judgement(Verdict.PASS, "PX4's height needs no satellites")


def _no_receiver(value: float, _: Config) -> Judgement:
    if value:
        return Judgement(Verdict.FAIL, "a stray fix through a window would move the vehicle", 0)
    return Judgement(Verdict.PASS, "PX4 ignores satellites")


def _no_compass(value: float, _: Config) -> Judgement:
    if value == NO_COMPASS:
        return Judgement(Verdict.PASS, "PX4 takes indoors.start_heading_deg")
    return Judgement(
        Verdict.FAIL, "the compass overrules indoors.start_heading_deg; a change counts" + RESTART, NO_COMPASS
    )


def _range_aid(value: float, _: Config) -> Judgement:
    if value <= LOWEST_RANGE_AID_M:
        return Judgement(Verdict.PASS, "PX4's height ignores what the vehicle flies over")
    return Judgement(Verdict.WARN, "below this height, PX4 itself climbs over every table", LOWEST_RANGE_AID_M)


def _wind_noise(value: float, _: Config) -> Judgement:
    """With drag fusion, PX4 puts what its wind estimate cannot follow down to errors of its velocity and heading. The
    odometry takes its own heading from those, and keeps it indoors."""
    if value >= LEAST_WIND_NOISE:
        return Judgement(Verdict.PASS, "PX4's wind estimate follows gusts")
    return Judgement(Verdict.WARN, "gusts turn PX4's heading, and the vehicle goes astray indoors", LEAST_WIND_NOISE)


def indoor_rules(config: Config, has_rangefinder: bool, fuses_drag: bool) -> list[Rule]:
    rules = []
    if config.odometry.enabled:
        rules += [
            Rule("EKF2_EV_CTRL", _aiding),
            Rule("EKF2_EV_DELAY", _is_zero("each position carries its own time")),
            Rule("EKF2_EV_NOISE_MD", _is_zero("PX4 ignores the error that each position states")),
            Rule("EKF2_EV_QMIN", _is_zero("PX4 drops positions that state no quality")),
            *(Rule(f"EKF2_EV_POS_{axis}", _is_zero("positions are of the vehicle's centre")) for axis in "XY"),
        ]
    if config.odometry.enabled and fuses_drag and not config.indoors.no_satellites:
        rules.append(Rule("EKF2_WIND_NSD", _wind_noise, required=False))
    if config.odometry.enabled or config.indoors.no_satellites:
        rules.append(Rule("EKF2_HGT_REF", _height_reference))
    if config.indoors.no_satellites:
        rules.append(Rule("EKF2_GPS_CTRL", _no_receiver))
    if config.odometry.enabled and config.indoors.start_heading_deg is not None:
        rules.append(Rule("EKF2_MAG_TYPE", _no_compass))
    if has_rangefinder and (rules or config.flight.follow_terrain):
        rules.append(Rule("EKF2_RNG_A_HMAX", _range_aid, required=False))
    return rules


def source_names(config: Config) -> list[str]:
    """The parameters that say whether PX4 has a source of its own."""
    return ["EKF2_EV_CTRL", "EKF2_OF_CTRL"] if config.indoors.no_satellites and not config.odometry.enabled else []


def check_indoors(evidence: Evidence) -> Iterator[Finding]:
    config, status, values = evidence.config, evidence.status, evidence.parameters
    if config.odometry.enabled and config.lidar.rate_hz < LEAST_RATE_HZ:
        text = f"PX4 takes no position from a lidar that turns {config.lidar.rate_hz:g} times a second"
        yield Finding("Lidar odometry", Verdict.FAIL, text, f"raise lidar.rate_hz to {LEAST_RATE_HZ:g} or more")
    if evidence.link_problem or status is None:
        return
    aiding, flow = [values.get(name) for name in source_names(config)] or [None, None]
    if aiding is not None and not flow and not int(aiding) & (POSITION | VELOCITY):
        remedy = "set odometry.enabled, or EKF2_OF_CTRL 1 for optical flow, or EKF2_EV_CTRL for visual odometry"
        yield Finding("Position source", Verdict.FAIL, "PX4 has none without satellites", remedy)
    if status.origin and status.estimate and status.estimate.valid and not status.estimate.is_global:
        text = "PX4 has no global position, so it cannot take off, and Hold would become a landing"
        remedy = "give it a heading from north: a compass, or visual odometry in the frame LOCAL_NED with its yaw"
        yield Finding("Hold mode", Verdict.FAIL, text, remedy)
    if config.flight.follow_terrain and status.below is None:
        text = "flight.follow_terrain is set, and PX4 reports none that points down"
        yield Finding("Rangefinder", Verdict.FAIL, text, "check its driver and its orientation in PX4")
