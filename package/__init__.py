"""The pipeline around ``volcore``: steps in ``tasks``, their wiring in ``flows``."""

__version__ = "0.2.0"
