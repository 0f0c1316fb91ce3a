"""Models of a PSF that varies across a chip: those of PSFEx and of Piff."""
