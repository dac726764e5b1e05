"""The [opcua] section: the operators' server."""

from controller.settings.base import Section


class OpcUaSettings(Section):
    enabled: bool = True
    endpoint: str = "opc.tcp://127.0.0.1:4840"
