"""Reads FITS images, PSFEx models and catalogues."""
