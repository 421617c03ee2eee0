"""The commands among a log's events."""

from companion.service.log.records import LoggedOutput
from companion.service.log.timeline import Timeline
from drivers.data.command import Answer, Command, CommandKind, Source
from drivers.data.report import FlightState, Severity


def test_commands_show_their_arguments_and_only_a_refused_one_is_a_warning():
    timeline = Timeline()

    def add(time_s, refusal, kind, **fields):
        output = LoggedOutput(FlightState.HOLDING, (), (Answer(1, not refusal, refusal),), (), (), None, None, (), "")
        timeline.add(time_s, [Command(1, kind, **fields)], output)

    add(1.0, "", CommandKind.TAKEOFF, height_m=4.0)
    for step in range(3):
        add(5.0 + step, "", CommandKind.GOTO, place=(47.0 + step, 8.0), source=Source.PROGRAM)
    add(9.0, "too windy", CommandKind.RETURN)
    assert [(event.time_s, event.severity, event.text) for event in timeline.events] == [
        (1.0, Severity.INFO, "Command: takeoff (height 4.0 m)"),
        (5.0, Severity.INFO, "Command of the program: goto 3 times, the last (49.0000000, 8.0000000)"),
        (9.0, Severity.WARNING, "Command: return, refused: too windy"),
    ]
