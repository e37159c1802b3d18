# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio adapters: the only modules that import `gr` and `pmt`."""

try:
    import pmt  # noqa: F401
    from gnuradio import gr  # noqa: F401
except ImportError as error:
    import sys

    raise ImportError(
        f"the blocks need GNU Radio, which {sys.executable} cannot import ({error}); use the "
        "Python that GNU Radio was installed for, or a venv made from it with "
        "--system-site-packages"
    ) from error
