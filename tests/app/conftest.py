from tests.study.conftest import cli, coarse_figures

__all__ = ["cli", "coarse_figures"]
