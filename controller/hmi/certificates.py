"""An application's own certificate, and the list of those that it trusts."""

import hashlib
import ipaddress
import socket
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from controller.errors import InputError
from controller.hmi.files import write_privately

_VALID_DAYS = 20 * 365  # an unattended chamber must not stop on an anniversary
_MAX_REJECTED = 50
_LEAST_PREFIX = 8


def thumbprint(der: bytes) -> str:
    return hashlib.sha256(der).hexdigest()


def read_certificate(path: Path) -> x509.Certificate:
    try:
        data = path.read_bytes()
        return x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else x509.load_der_x509_certificate(data)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: is no readable certificate, in DER or PEM: {error}.") from None


class Store:
    """A folder with `own.der`, `own.pem`, and `trusted-*.der` and `rejected-*.der` named by thumbprint."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.certificate, self.private_key = folder / "own.der", folder / "own.pem"

    def ensure_own(self, name: str, host: str = "") -> str:
        """Makes the certificate if there is none, and returns its application URI."""
        if not (self.certificate.exists() and self.private_key.exists()):
            key, machine = cert_gen.generate_private_key(), socket.gethostname()
            names: list[x509.GeneralName] = [
                x509.UniformResourceIdentifier(f"urn:{quote(machine)}:ingotcool:{quote(name)}")
            ]
            for each in dict.fromkeys(filter(None, (machine, host))):
                try:
                    names.append(x509.IPAddress(ipaddress.ip_address(each)))
                except ValueError:
                    names.append(x509.DNSName(each.encode("idna").decode()))
            uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
            made = cert_gen.generate_self_signed_app_certificate(
                key, f"ingotcool {name[:12]}", {}, names, uses, _VALID_DAYS
            )
            write_privately(self.private_key, cert_gen.dump_private_key_as_pem(key))
            write_privately(self.certificate, made.public_bytes(Encoding.DER))
        names_given = read_certificate(self.certificate).extensions.get_extension_for_class(x509.SubjectAlternativeName)
        return names_given.value.get_values_for_type(x509.UniformResourceIdentifier)[0]

    def admits(self, der: bytes) -> bool:
        """One that is not on the list is kept as rejected, for an engineer to trust."""
        if self._path("trusted", thumbprint(der)).exists():
            certificate = x509.load_der_x509_certificate(der)
            return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc
        write_privately(self._path("rejected", thumbprint(der)), der)
        for old in sorted(self._folder.glob("rejected-*.der"), key=lambda path: path.stat().st_mtime)[:-_MAX_REJECTED]:
            old.unlink()
        return False

    def listed(self) -> list[tuple[str, str, x509.Certificate]]:
        """Each with its standing and thumbprint."""
        found = [(path.stem.partition("-")[0], read_certificate(path)) for path in sorted(self._folder.glob("*.der"))]
        return [(standing, thumbprint(each.public_bytes(Encoding.DER)), each) for standing, each in found]

    def trust(self, file_or_thumbprint: str) -> str:
        path = Path(file_or_thumbprint)
        der = read_certificate(path if path.is_file() else self._find("rejected", file_or_thumbprint)).public_bytes(
            Encoding.DER
        )
        write_privately(self._path("trusted", thumbprint(der)), der)
        self._path("rejected", thumbprint(der)).unlink(missing_ok=True)
        return thumbprint(der)

    def distrust(self, prefix: str) -> None:
        self._find("trusted", prefix).unlink()

    def _path(self, standing: str, print_: str) -> Path:
        return self._folder / f"{standing}-{print_}.der"

    def _find(self, standing: str, prefix: str) -> Path:
        found = [path for path in self._folder.glob("*.der") if path.name.startswith(f"{standing}-{prefix.lower()}")]
        if len(found) != 1 or len(prefix) < _LEAST_PREFIX:
            raise InputError(
                f"{prefix!r} names no one {standing} certificate in {self._folder}. "
                f"Give at least {_LEAST_PREFIX} digits of a thumbprint from `ingotcool certificates list`."
            )
        return found[0]


def server_store(state_dir: Path) -> Store:
    return Store(state_dir / "certificates")
