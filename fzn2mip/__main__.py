import sys

from fzn2mip.cli import main

sys.exit(main())
