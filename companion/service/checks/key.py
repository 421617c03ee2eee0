"""Whether there is a key, without which the vehicle takes no command."""

from collections.abc import Iterator

from companion.service.checks.evidence import Evidence, Finding, Verdict


def check_key(evidence: Evidence) -> Iterator[Finding]:
    path = evidence.config.fleet.key_file
    if evidence.key_problem:
        yield Finding.of_problem("key", evidence.key_problem)
    elif path is None:
        remedy = "make one with `companion keygen`, and name it in fleet.key_file"
        if evidence.config.gateway.url:
            yield Finding("key", Verdict.WARN, "there is none, so no operator can hold or resume a program", remedy)
        else:
            yield Finding("key", Verdict.FAIL, "there is none, so the vehicle takes no command", remedy)
    else:
        yield Finding("key", Verdict.PASS, f"{path}, readable by its owner alone")
