"""The [opcua] section: the operators' server."""

import ipaddress
from urllib.parse import urlsplit

from pydantic import field_validator

from controller.settings.base import Section


def is_loopback(endpoint: str) -> bool:
    host = urlsplit(endpoint).hostname or ""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class OpcUaSettings(Section):
    enabled: bool = True
    endpoint: str = "opc.tcp://127.0.0.1:4840"
    encrypt_on_loopback: bool = False
    anonymous_reads: bool = True

    @field_validator("endpoint")
    @classmethod
    def _has_host_and_port(cls, endpoint: str) -> str:
        try:
            url = urlsplit(endpoint)
            good = url.scheme == "opc.tcp" and url.hostname and url.port
        except ValueError:
            good = False
        if not good:
            raise ValueError(f'is "{endpoint}". Give a host and a port, as in "opc.tcp://127.0.0.1:4840".')
        return endpoint

    @property
    def encrypted_only(self) -> bool:
        return self.encrypt_on_loopback or not is_loopback(self.endpoint)
