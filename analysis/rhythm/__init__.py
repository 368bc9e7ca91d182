"""Rhythm as beat histograms (Lykartsis, Wu and Lerch 2015): features, styles and the likeness of grooves."""
