"""What the gateway does with each kind of message. One that is not named here is not passed on to PX4."""

from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.streams import message_ids

_PASSED_ON_PREFIXES = (
    *("PARAM_REQUEST_", "PARAM_SET", "PARAM_EXT_", "LOG_", "LOGGING_ACK", "FILE_TRANSFER_PROTOCOL", "REQUEST_EVENT"),
    *("MISSION_REQUEST", "MISSION_COUNT", "MISSION_ITEM", "MISSION_ACK", "MISSION_CLEAR_ALL"),
    *("TIMESYNC", "PING", "SYSTEM_TIME", "STATUSTEXT", "PLAY_TUNE", "NAMED_VALUE_", "DEBUG", "GIMBAL_MANAGER_SET_"),
    *("ODOMETRY", "VISION_POSITION_ESTIMATE", "ATT_POS_MOCAP", "GPS_RTCM_DATA", "DISTANCE_SENSOR"),  # a user's sensors
)
PASSED_ON = frozenset(
    number for number, kind in mavlink.mavlink_map.items() if kind.msgname.startswith(_PASSED_ON_PREFIXES)
)
POSITIONS = frozenset(message_ids(dict.fromkeys(("ODOMETRY", "VISION_POSITION_ESTIMATE"))))
COMMANDS = (mavlink.MAVLINK_MSG_ID_COMMAND_LONG, mavlink.MAVLINK_MSG_ID_COMMAND_INT, mavlink.MAVLINK_MSG_ID_SET_MODE)
UNGUARDABLE = {
    number: f"{what} cannot be guarded: send positions or velocities"
    for number, what in message_ids(
        {
            "SET_ATTITUDE_TARGET": "attitude and rate targets",
            "SET_ACTUATOR_CONTROL_TARGET": "actuator targets",
            "MANUAL_CONTROL": "stick inputs",
            "RC_CHANNELS_OVERRIDE": "stick inputs",
            "FOLLOW_TARGET": "PX4's follow mode",
        }
    ).items()
}
HIDDEN = (436,)  # CURRENT_MODE would contradict the heartbeat; older pymavlink has no name for it

ADVICE = {  # by the cause for which `Admission` drops traffic
    "flood": "The gateway gets more traffic than it reads, and drops the rest",
    "crowded": "The gateway has as many programs as it serves, and ignores further ones",
    "unsigned": "The gateway ignores unsigned MAVLink: give the program the key in gateway.key_file",
    "bad_signature": "The gateway ignores MAVLink that is signed with another key than gateway.key_file",
    "stale": "The gateway ignores signed MAVLink that is repeated or old: check the clock of the program's computer",
}
