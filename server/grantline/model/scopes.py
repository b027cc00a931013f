"""The scopes that the server itself gives a meaning."""

OIDC_SCOPES = ("openid", "profile", "email", "address", "phone", "offline_access")
ADMIN_SCOPES = ("admin:read", "admin:write")


def split_scope(scope: str | None) -> tuple[str, ...]:
    """The names in a `scope` parameter, in order and each once (RFC 6749 §3.3)."""
    return tuple(dict.fromkeys(name for name in (scope or "").split(" ") if name))
