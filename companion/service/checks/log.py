"""Whether a flight log is kept."""

from collections.abc import Iterator

from companion.service.checks.evidence import Evidence, Finding, Verdict


def check_log(evidence: Evidence) -> Iterator[Finding]:
    directory = evidence.config.log.directory
    yield Finding("flight log", Verdict.PASS, f"in {directory}" if directory else "none is kept: log.directory is null")
