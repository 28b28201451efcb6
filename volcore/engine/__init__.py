"""One engine that fits, filters and simulates every one-step model under every law.

A model states its ``dynamics`` once, in plain arithmetic, and a law its log-density. ``stepping``
runs that arithmetic on ``jets``, which carry exact first and second derivatives and write machine
instructions through ``lanes``, for one series or for eight side by side. The ``passes`` over the
data become cached ``kernels``, which the loop in ``solver`` drives with the optimiser in
``newton``. ``paths`` runs the same arithmetic on arrays, to look beyond the sample.

The engine imports no model, and returns plain records.
"""
