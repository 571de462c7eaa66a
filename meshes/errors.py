"""What the readers and builders raise."""


class MeshError(ValueError):
    """A habitat or a data file was refused. The message names the cause and what to change."""


class MeshWarning(UserWarning):
    """The input was usable, but something in it was repaired or filled in."""
