"""The input check that this package shares. The package does not import designopt, so it raises plain ValueError."""


def require(condition: object, message: str) -> None:
    """Raise ValueError with a message for the user, unless the condition is true."""
    if not condition:
        raise ValueError(message)
