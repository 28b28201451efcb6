"""Forecasts that were made elsewhere: what is wrong with them, and what would do better.

They are laid beside the returns and their signs and units settled (``settling``), backtested and
tested (``given``), judged (``findings``, ``wording``) and compared with ours (``rival``).
"""
