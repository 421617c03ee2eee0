"""hang.py PID: stops a process's main thread as a debugger does, so that only SIGKILL can end it."""

import ctypes
import os
import sys

PTRACE_SEIZE, PTRACE_INTERRUPT = 0x4206, 0x4207

pid, libc = int(sys.argv[1]), ctypes.CDLL(None, use_errno=True)
for request in (PTRACE_SEIZE, PTRACE_INTERRUPT):
    if libc.ptrace(request, pid, None, None):
        sys.exit(os.strerror(ctypes.get_errno()))
while os.WIFSTOPPED(status := os.waitpid(pid, 0)[1]):
    pass
print(f"ended with {os.waitstatus_to_exitcode(status)}")
