"""A MAVSDK camera server that prints what it is asked: python mavsdk_camera.py PORT. It ends with its input."""

import sys

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.camera_server import CameraFeedback, CameraServer, CaptureInfo, Information, Position, Quaternion

with Mavsdk(Configuration.create_with_component_type(ComponentType.CAMERA)) as mavsdk:
    mavsdk.add_any_connection(f"udpin://127.0.0.1:{sys.argv[1]}")
    camera = CameraServer(mavsdk.server_component())
    camera.set_information(Information("test", "test", "1.0.0", 3.0, 3.6, 2.7, 640, 480, 0, 0, "", True, True))

    def take_photo(index, _):
        print("photo", flush=True)
        taken = CaptureInfo(Position(0, 0, 0, 0), Quaternion(1, 0, 0, 0), 0, True, index, "")
        camera.respond_take_photo(CameraFeedback.OK, taken)

    def answering(word, respond):
        return lambda *_: (print(word, flush=True), respond(CameraFeedback.OK))

    camera.subscribe_take_photo(take_photo)
    camera.subscribe_set_mode(answering("mode", camera.respond_set_mode))
    camera.subscribe_start_video(answering("start-video", camera.respond_start_video))
    camera.subscribe_stop_video(answering("stop-video", camera.respond_stop_video))
    print("ready", flush=True)
    sys.stdin.read()
