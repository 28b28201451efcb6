"""Figures, each described once from plain arrays, for the report's SVG and for matplotlib.

``figure`` is the description and its styles, ``catalogue`` makes one for each kind of figure, and
``drawing`` hands them to matplotlib. Nothing here knows a model.
"""
