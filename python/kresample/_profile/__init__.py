"""The `Profile` class, and the conversions between a `Profile` and the C++ object inside it."""

from .profile import Core, Profile, any_core, core_profile, is_array, stack, wrap_profile

__all__ = ["Core", "Profile", "any_core", "core_profile", "is_array", "stack", "wrap_profile"]
