"""Says why a connection to the broker has failed, and what to do about it."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

from ledctld.vocabulary.spec import MqttSpec

_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")
_CLIENT_CERTIFICATE_FIX = "the bridge has none, so use a port that does not require one"


def explain_refusal(spec: MqttSpec, reason: ReasonCode) -> str:
    """Explains the return code of a CONNACK packet that refuses the connection."""
    where = f"{spec.host}:{spec.port}"
    if str(reason) in _LOGIN_REFUSALS:
        fix = "check username and password_file, then run `ledctl reload`"
        return f"{where} refused the login: {reason}; {fix}"
    return f"{where} refused the connection: {reason}; see the broker's log. Trying again"


def explain_failure(spec: MqttSpec, error: BaseException | None) -> str:
    """Explains a connection that ended before the broker's CONNACK packet.

    `error` is the socket's exception, or None if the broker has simply closed the connection.
    """
    what, fix = _cause(spec, error)
    if spec.tls and spec.password_file and not spec.ca_file:  # TLS may be on only by default
        fix += ". For a broker without TLS, tls = false sends the password unencrypted"
    return f"{what}; {fix}"


def _cause(spec: MqttSpec, error: BaseException | None) -> tuple[str, str]:
    """Returns what went wrong, and how to fix it."""
    where = f"{spec.host}:{spec.port}"
    alert = getattr(error, "reason", None) or ""
    if isinstance(error, ssl.SSLCertVerificationError):
        fix = "set host to the name in the broker's certificate, and ca_file to its CA"
        return f"cannot reach {where}: {error}", fix
    if alert.endswith("ALERT_CERTIFICATE_REQUIRED"):
        return f"{where} requires a client certificate", _CLIENT_CERTIFICATE_FIX
    if alert.endswith("ALERT_HANDSHAKE_FAILURE"):  # TLS 1.2 has no more exact alert
        what = f"{where} refused the TLS handshake, and may require a client certificate"
        return what, _CLIENT_CERTIFICATE_FIX
    if not error or isinstance(error, ConnectionResetError | BrokenPipeError | ssl.SSLEOFError):
        if spec.tls:
            return f"{where} hung up", "check that this port has TLS"
        return f"{where} hung up", "if this port has TLS, add tls = true"
    if isinstance(error, socket.gaierror):
        return f"cannot reach {where}: {error.strerror}", "check host"
    return f"cannot reach {where}: {error}", "check host, port and tls"
