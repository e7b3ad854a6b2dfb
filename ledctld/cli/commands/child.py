"""Runs a command as it would run alone: with our fds, environment and signals."""

import errno
import shutil
import signal
import subprocess

from ledctld.cli.output import print_error
from ledctld.vocabulary.text import quoted

_FROM_KEYS = {signal.SIGINT, signal.SIGQUIT}
_PASSED_ON = {*_FROM_KEYS, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2}
_WATCHED = {*_PASSED_ON, signal.SIGCHLD}
_SI_KERNEL = 0x80


def run_child(program: list[str]) -> int:
    """Returns its exit status, as a shell gives it. Every other thread must block signals."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _WATCHED)

    def start(command: list[str]) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            command,
            close_fds=False,
            env=_environment(),
            preexec_fn=lambda: signal.pthread_sigmask(signal.SIG_SETMASK, mask),
        )

    try:
        try:
            child = start(program)
        except OSError as error:
            if error.errno != errno.ENOEXEC:
                raise
            # A script with no #! line is the shell's, as for execvp(3).
            child = start(["/bin/sh", shutil.which(program[0]) or program[0], *program[1:]])
    except OSError as error:
        print_error(f"cannot run {quoted(program[0])}: {error.strerror}; check its name and mode")
        return 127 if error.errno == errno.ENOENT else 126
    status = _pass_signals_on(child)
    return status if status >= 0 else 128 - status


def _environment() -> dict[bytes, bytes]:
    """Returns our environment as it was given. In the C locale, Python adds LC_CTYPE."""
    with open("/proc/self/environ", "rb") as file:
        entries = (entry.partition(b"=") for entry in file.read().split(b"\0"))
        return {name: value for name, _, value in entries if name}


def _pass_signals_on(child: subprocess.Popen[bytes]) -> int:
    while child.poll() is None:
        info = signal.sigwaitinfo(_WATCHED)
        from_terminal = info.si_signo in _FROM_KEYS and info.si_code == _SI_KERNEL
        if info.si_signo in _PASSED_ON and not from_terminal:  # which tells the child itself
            child.send_signal(info.si_signo)
    return child.returncode
