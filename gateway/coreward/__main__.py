import sys

from coreward.cli import main

sys.exit(main())
