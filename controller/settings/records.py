"""The [journal] and [influxdb] sections. Secrets are only named here, so these can be recorded as they are."""

from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from controller.settings.base import FilePath, Section


class JournalSettings(Section):
    retention_days: float = Field(default=180.0, gt=0.0, le=36_500.0)


class InfluxSettings(Section):
    url: str
    database: str = ""
    user: str = ""
    password_env: str = ""
    password_file: FilePath | None = None
    org: str = ""
    bucket: str = ""
    token_env: str = ""
    token_file: FilePath | None = None
    ca_file: FilePath | None = None

    @field_validator("url")
    @classmethod
    def _plain(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc or parts.query:
            raise ValueError('must look like "https://host:8086", with no user, password or query. Mend it.')
        return url

    @model_validator(mode="after")
    def _one_api(self) -> Self:
        passwords, tokens = (
            sum(map(bool, pair))
            for pair in ((self.password_env, self.password_file), (self.token_env, self.token_file))
        )
        if bool(self.database) == bool(self.bucket) or bool(self.bucket) != bool(self.org):
            raise ValueError(
                "needs either a database (1.x), or a bucket with its org and token_env (2.x and 3). Give one."
            )
        if passwords != bool(self.user) or tokens + passwords > 1:
            raise ValueError(
                "has half a login, or two. Give a user and one source of its password, or one source of a token."
            )
        return self
