#!/usr/bin/env python
"""The same as the ``pqportal`` command."""

import sys

from pqportal.cli import main

if __name__ == "__main__":
    sys.exit(main())
