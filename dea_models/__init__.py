"""Efficiency analysis for statsmodels: DEA scores, their regressions and bootstrap inference."""

import lazy_loader

# __init__.pyi lists the public names. Each is imported on first use, since all of them together
# take longer to load than most fits do to run.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
