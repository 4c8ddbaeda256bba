"""What a process needs that works behind the server, on each system."""

import os
import sys
import time

_BELOW_NORMAL, _THIS_PROCESS = 0x4000, -1


def lower_priority(niceness: int) -> None:
    if sys.platform == "win32":
        from ctypes import c_void_p, windll

        windll.kernel32.SetPriorityClass(c_void_p(_THIS_PROCESS), _BELOW_NORMAL)
    else:
        os.nice(niceness)


def wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":  # where a process keeps its parent's id after that has ended
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except OSError:  # it has ended already
            return
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
