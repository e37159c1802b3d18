# SPDX-License-Identifier: GPL-3.0-or-later
"""What the module raises and warns of."""


class InputError(ValueError):
    """A file, argument or array cannot be used. The message is one line that names the cause."""


class LinkWarning(UserWarning):
    """The link can be used, but cannot show all that one might expect."""


class NotFiniteError(InputError):
    """A grid holds NaN or infinite values; the next one may be sound."""
