"""[page]: the live page, which a browser can show while the app runs."""

from ipaddress import ip_address

from pydantic import Field, SecretStr, field_validator

from companion.files import Settings


class PageSettings(Settings):
    enabled: bool = False
    address: str = "127.0.0.1"  # of this computer; "0.0.0.0" is all that it has
    port: int = Field(8070, ge=1, le=65535)
    password: SecretStr | None = Field(None, min_length=1)  # for past flights; no log holds it

    @field_validator("address")
    @classmethod
    def _is_an_address(cls, written: str) -> str:
        try:
            return "127.0.0.1" if written.lower() == "localhost" else str(ip_address(written))
        except ValueError:
            advice = 'write one like "192.168.4.1", with no port, or "0.0.0.0" for all'
            raise ValueError(f"'{written}' is not an IP address; {advice}") from None

    @field_validator("password", mode="before")
    @classmethod
    def _is_text(cls, written: object) -> object:
        """The usual error would quote it."""
        if not isinstance(written, str | SecretStr | None):
            raise ValueError("write it in quotes")
        return written

    @property
    def url(self) -> str:
        """What to open on this computer."""
        address = ip_address(self.address)
        host = f"[{address}]" if address.version == 6 else address
        return f"http://{'localhost' if address.is_unspecified else host}:{self.port}/"
