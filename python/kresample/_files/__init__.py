"""Readers of FITS images, real-galaxy catalogues, and PSFEx and Piff models."""
