"""The error that stands for an unusable picture or region."""


class ImageError(ValueError):
    """A picture, region or setting cannot be used. The message says why."""
