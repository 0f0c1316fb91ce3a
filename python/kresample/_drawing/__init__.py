"""Makes pixels from the C++ core's profiles: one image, a cube of images, or a field.

These modules choose the default grid, allocate or check the output array, and call the core. Their
callers, `Profile.draw`, `draw_many` and `draw_field`, convert the user's arguments beforehand and
issue the returned warnings afterwards.
"""
