"""Runs the checks on the real devices: once for `companion check`, and over and over while the service waits."""

import asyncio
import logging
from dataclasses import replace
from math import inf

from companion.config.errors import InputError
from companion.config.links import load_key
from companion.config.schema import Config
from companion.flight.setpoints.stream import SetpointStream
from companion.flight.tick import Fault, FaultKind
from companion.service.checks.collision_prevention import check_collision_prevention
from companion.service.checks.estimate import check_estimate
from companion.service.checks.evidence import Evidence, Finding, Parameters, Verdict
from companion.service.checks.failsafes import check_failsafes
from companion.service.checks.indoors import check_indoors, indoor_rules, source_names
from companion.service.checks.key import check_key
from companion.service.checks.lidar import check_lidar
from companion.service.checks.link import check_link
from companion.service.checks.log import check_log
from companion.service.checks.masks import check_masked_share
from companion.service.checks.parameters import OFFBOARD_TIMEOUT, better_parameters, check_parameters
from companion.service.checks.peers import check_peers
from companion.service.checks.reader import ParameterReader
from companion.service.checks.returns import check_returns
from companion.service.checks.speed import check_speed
from companion.service.checks.wind import check_wind, check_wind_in_flight
from companion.service.devices import RECENT_SCANS, Devices
from companion.service.journal import logger
from drivers.mavlink.px4.exchange import LinkError
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.px4.state import RATE_WINDOW_S

SETTINGS_CHECKS = (check_parameters, check_failsafes, check_wind, check_collision_prevention)
LIDAR_CHECKS = (check_lidar, check_masked_share, check_returns)
CHECKS = (
    check_speed,
    *LIDAR_CHECKS,
    check_link,
    check_estimate,
    check_indoors,
    *SETTINGS_CHECKS,
    check_key,
    check_peers,
    check_log,
)
FAULT_OF_VERDICT = {Verdict.FAIL: FaultKind.PREFLIGHT_FAILED, Verdict.WARN: FaultKind.PREFLIGHT_WARNING}
LEVEL_OF_VERDICT = {Verdict.PASS: logging.INFO, Verdict.WARN: logging.WARNING, Verdict.FAIL: logging.ERROR}
RECHECK_S = 0.5
REREAD_S = 2.0
LASTING_S = 3.0
LISTEN_S = 2.5  # every vehicle speaks once a second, and a duplicate id takes an exchange to prove
PATIENCE_S = 10.0  # for a lidar to be found at any baud rate and to spin up
POLL_S = 0.1


def run_checks(evidence: Evidence) -> list[Finding]:
    return [finding for check in CHECKS for finding in check(evidence)]


def _gather(devices: Devices, parameters: Parameters) -> Evidence:
    px4 = devices.px4
    return Evidence(
        config=devices.config,
        lidar_problem=devices.lidar.problem,
        lidar=devices.lidar.info,
        scans=tuple(devices.recent_scans),
        link_problem=px4.diagnose(),
        pose_rate_hz=px4.pose_rate_hz,
        lacks_odometry=px4.lacks_odometry,
        pose=px4.pose,
        status=px4.status,
        parameters=parameters,
        fleet=devices.fleet.health() if devices.fleet else None,
    )


def _reader(devices: Devices) -> ParameterReader:
    def more() -> list[str]:
        has_rangefinder = bool((status := devices.px4.status) and status.below)
        rules = indoor_rules(devices.config, has_rangefinder, fuses_drag=True)  # which is known only once it is read
        return [rule.parameter for rule in rules] + source_names(devices.config)

    return ParameterReader(devices.px4.read_parameter, more)


async def _refresh(reader: ParameterReader, px4: Px4Link) -> None:
    """Nothing is asked of an unfit link, and what it said before no longer counts."""
    if px4.diagnose():
        reader.forget()
    else:
        await reader.refresh()


def _fault_of(finding: Finding) -> Fault:
    return Fault(FAULT_OF_VERDICT[finding.verdict], f"{finding.name}: {finding.text}", finding.remedy)


class Preflight:
    """The service's checks. While it is in control the table of conditions rules, and only the wind's goes on."""

    def __init__(self, devices: Devices, stream: SetpointStream) -> None:
        self._devices, self._stream = devices, stream
        self._reader = _reader(devices)
        self._faults: list[Fault] = []
        self._logged: dict[str, Verdict] = {}
        self._since_s: dict[tuple[str, Verdict], float] = {}
        self._checked_s = -inf
        self._starting_until_s = devices.clock.wall() + PATIENCE_S
        self._in_control = False

    def faults(self, in_control: bool) -> list[Fault]:
        """A failure counts at once. A warning counts once it has lasted, since a link that is starting is slow."""
        now_s = self._devices.clock.now()
        if in_control != self._in_control or now_s - self._checked_s >= RECHECK_S:
            self._in_control, self._checked_s = in_control, now_s
            evidence = _gather(self._devices, self._reader.values)
            self._faults = self._check_in_control(evidence) if in_control else self._check_all(evidence)
        return self._faults

    async def follow_parameters(self) -> None:
        """Runs until cancelled, so that a change made from a ground station is seen."""
        clock = self._devices.clock
        while True:
            began_s = clock.now()
            if not self._in_control:
                await _refresh(self._reader, self._devices.px4)
            period_s = REREAD_S if self._reader.values else RECHECK_S
            await clock.sleep(max(RECHECK_S, period_s - (clock.now() - began_s)))

    def _check_all(self, evidence: Evidence) -> list[Fault]:
        # Here and not after a refresh: the checks can pass while the reader still waits for a missing parameter.
        self._stream.offboard_timeout_s = evidence.parameters.get(OFFBOARD_TIMEOUT) or self._stream.offboard_timeout_s
        findings = run_checks(evidence)
        lasting = self._lasting(findings)
        if self._reader.complete and evidence.status and not evidence.status.in_air:
            # These will not clear by themselves, and an operator who takes off at once must have seen them.
            settings = [finding for check in SETTINGS_CHECKS for finding in check(evidence)]
            lasting = [finding for finding in findings if finding in lasting or finding in settings]
        if all(finding.verdict is not Verdict.FAIL for finding in findings):
            self._starting_until_s = -inf
        starting = self._devices.clock.wall() < self._starting_until_s
        if not starting:
            self._log_changes(lasting)
        faults = [
            _fault_of(finding)
            for finding in findings
            if finding.verdict is Verdict.FAIL or (finding.verdict is Verdict.WARN and finding in lasting)
        ]
        return [Fault(FaultKind.STARTING), *faults] if starting else faults

    def _check_in_control(self, evidence: Evidence) -> list[Fault]:
        return [_fault_of(finding) for finding in self._lasting(list(check_wind_in_flight(evidence)))]

    def _lasting(self, findings: list[Finding]) -> list[Finding]:
        """Those that pass, and those that have had their verdict for a while."""
        now_s = self._devices.clock.wall()
        self._since_s = {finding[:2]: self._since_s.get(finding[:2], now_s) for finding in findings}
        return [f for f in findings if f.verdict is Verdict.PASS or now_s - self._since_s[f[:2]] >= LASTING_S]

    def _log_changes(self, findings: list[Finding]) -> None:
        for name, verdict, text, remedy in findings:
            if self._logged.get(name) is not verdict:
                self._logged[name] = verdict
                level = LEVEL_OF_VERDICT[verdict]
                logger.log(level, "Check %s: %s: %s", verdict, name, "; ".join(filter(None, (text, remedy))))


async def check_once(config: Config, fix: bool) -> tuple[list[Finding], list[str]]:
    """The findings, and a line for each parameter changed. It ends in bounded time, whatever is connected."""
    key, key_problem = None, ""
    try:
        key = load_key(config.fleet.key_file)
        load_key(config.gateway.key_file if config.gateway.url else None)
    except InputError as error:
        key_problem = str(error)
    async with Devices(config, key) as devices:
        await asyncio.sleep(LISTEN_S)
        deadline_s = devices.clock.wall() + PATIENCE_S - LISTEN_S
        while not _has_started(devices) and devices.clock.wall() < deadline_s:  # noqa: ASYNC110
            await asyncio.sleep(POLL_S)
        if devices.px4.status:
            await devices.clock.sleep(RATE_WINDOW_S)  # so that the rate is that of the streams we asked for
        reader = _reader(devices)
        await _refresh(reader, devices.px4)
        changes, refusals = await _fix(devices.px4, _gather(devices, reader.values)) if fix else ([], [])
        if changes:
            await _refresh(reader, devices.px4)
        evidence = replace(_gather(devices, reader.values), key_problem=key_problem, service_runs=False)
        return run_checks(evidence) + refusals, changes


def _has_started(devices: Devices) -> bool:
    status = devices.px4.status
    placed = status is not None and bool(status.origin or devices.config.indoors.no_satellites)
    return len(devices.recent_scans) == RECENT_SCANS and not devices.px4.diagnose() and placed


async def _fix(px4: Px4Link, evidence: Evidence) -> tuple[list[str], list[Finding]]:
    wanted = better_parameters(evidence)
    changes: list[str] = []
    if wanted and (px4.status is None or px4.status.armed):
        return [], [Finding("--fix", Verdict.FAIL, "nothing is changed while the vehicle is armed", "land and disarm")]
    for name, value in wanted.items():
        try:
            await px4.write_parameter(name, value)
        except LinkError as error:
            return changes, [Finding("--fix", Verdict.FAIL, str(error), "set it from a ground station")]
        changes.append(f"{name} from {evidence.parameters[name]:g} to {value:g}")
    return changes, []
