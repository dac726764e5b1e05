"""The [opcua] section: the operators' server."""

import ipaddress
from urllib.parse import urlsplit

from pydantic import field_validator

from controller.settings.base import Section


class OpcUaSettings(Section):
    enabled: bool = True
    endpoint: str = "opc.tcp://127.0.0.1:4840"

    @field_validator("endpoint")
    @classmethod
    def _on_loopback(cls, endpoint: str) -> str:
        try:
            url = urlsplit(endpoint)
            good = url.scheme == "opc.tcp" and bool(url.port)
            good = good and (url.hostname == "localhost" or ipaddress.ip_address(url.hostname or "").is_loopback)
        except ValueError:
            good = False
        if not good:
            raise ValueError(
                f'is "{endpoint}". The server has no encryption, so give a loopback address and a port, '
                'such as "opc.tcp://127.0.0.1:4840".'
            )
        return endpoint
