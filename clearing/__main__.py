import sys

from clearing.cli import main

sys.exit(main(sys.argv[1:]))
