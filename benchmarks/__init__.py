"""Speed, memory and Monte Carlo studies. Run each as ``python -m benchmarks.<name>``."""
