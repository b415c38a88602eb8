import sys

from clearing.cli import run

run(sys.argv[1:])
