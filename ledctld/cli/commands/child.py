"""Runs the program after `--` as if ledctl were not there.

The program gets ledctl's file descriptors, environment and signal mask, and any signal that is sent
to ledctl is passed on to it.
"""

import errno
import shutil
import signal
import subprocess

from ledctld.cli.output import print_error
from ledctld.vocabulary.text import quoted

_FROM_KEYS = {signal.SIGINT, signal.SIGQUIT}
_PASSED_ON = {*_FROM_KEYS, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2}
_WATCHED = {*_PASSED_ON, signal.SIGCHLD}
_SI_KERNEL = 0x80  # the si_code of a signal that the kernel sent, as it does for Ctrl-C


def run_child(program: list[str]) -> int:
    """Runs the program, and returns the exit status that a shell would report.

    Every other thread must block the signals in _WATCHED, or sigwaitinfo would miss them.
    """
    # If our parent ignored SIGCHLD, the kernel would discard the child's exit status.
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
            # Like execvp(3), give a script without a #! line to the shell.
            child = start(["/bin/sh", shutil.which(program[0]) or program[0], *program[1:]])
    except OSError as error:
        print_error(
            f"cannot run {quoted(program[0])}: {error.strerror}; check its name and permissions"
        )
        return 127 if error.errno == errno.ENOENT else 126
    status = _pass_signals_on(child)
    return status if status >= 0 else 128 - status


def _environment() -> dict[bytes, bytes]:
    """Returns the environment that ledctl was started with.

    os.environ is not the same, because in the C locale Python adds LC_CTYPE to it.
    """
    with open("/proc/self/environ", "rb") as file:
        entries = (entry.partition(b"=") for entry in file.read().split(b"\0"))
        return {name: value for name, _, value in entries if name}


def _pass_signals_on(child: subprocess.Popen[bytes]) -> int:
    """Passes signals on until the child ends, and returns its `returncode`."""
    while child.poll() is None:
        info = signal.sigwaitinfo(_WATCHED)
        # The terminal sends Ctrl-C to the child too, which must not get it twice.
        from_terminal = info.si_signo in _FROM_KEYS and info.si_code == _SI_KERNEL
        if info.si_signo in _PASSED_ON and not from_terminal:
            child.send_signal(info.si_signo)
    return child.returncode
