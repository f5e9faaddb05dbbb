"""The one error that this extension raises."""


class Failure(Exception):
    """Its text is for the user, and says what to do."""
