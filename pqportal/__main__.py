import sys

from pqportal.cli import main

sys.exit(main())
