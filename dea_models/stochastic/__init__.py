"""Likelihoods with a latent term for each row or unit: stochastic frontiers and the panel Tobit.

A fit runs down its column. Every frontier model is a case of one `FrontierLikelihood`.

======================  ============================  =======================
Step                    Stochastic frontier           Random-effects Tobit
======================  ============================  =======================
Options and data        model, _designs, _decay       tobit
Likelihood              _likelihood, _distribution    _tobit_likelihood
Working coordinates     _problem                      _tobit_problem
Starting values         _starts                       _tobit_problem
Maximum                 _search, _maximum             _tobit_problem
Covariance              _uncertainty, _covariance     _covariance
Efficiency predictor    _efficiency
Tests on a boundary     _score_tests                  _score_tests
Results                 results                       tobit_results
======================  ============================  =======================

The solver and the covariances serve any likelihood that meets `Likelihood` in ``_loglike``.
"""
