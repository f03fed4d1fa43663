"""Every saved file names this module, so ``pickle.load`` needs it. The work is in ``storage``."""

from ..storage._saving import open_saved

__all__ = ["open_saved"]
