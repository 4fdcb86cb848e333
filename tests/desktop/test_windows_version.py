import os
import platform
import subprocess
import sys

import pytest

from testtwice_desktop import answer_without_cmd


class Version(tuple):
    major, minor, build = platform_version = 10, 0, 22631
    service_pack_major = 0


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="it stands in for the Python of the builds")
def test_asking_what_the_computer_is_starts_no_program(monkeypatch):
    started = []

    def check_output(command, **_):
        started.append(command)
        return "Microsoft Windows [Version 10.0.22631]"

    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(sys, "getwindowsversion", lambda: Version((10, 0, 22631)), raising=False)
        windows.delattr(os, "uname", raising=False)
        windows.setattr(subprocess, "check_output", check_output)
        windows.setattr(platform, "win32_ver", platform.win32_ver)  # so that it is put back
        windows.setattr(platform, "_uname_cache", None)
        platform.node()
        assert started == ["ver"]  # so the stand-in behaves as Windows does

        windows.setattr(platform, "_uname_cache", None)
        answer_without_cmd()
        assert (platform.system(), platform.version(), started) == ("Windows", "10.0.22631", ["ver"])
