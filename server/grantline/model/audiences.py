"""The audiences whose tokens the server itself acts on."""

from grantline.settings import Settings

ADMIN_PATH = "/admin/v1"


def admin_audience(settings: Settings) -> str:
    return settings.url(ADMIN_PATH)


def own_audiences(settings: Settings) -> tuple[str, str]:
    return settings.issuer, admin_audience(settings)


def resembles_own(settings: Settings, audience: str) -> bool:
    """Whether it is one of the server's own, with or without a trailing slash."""
    return audience.rstrip("/") in [own.rstrip("/") for own in own_audiences(settings)]
