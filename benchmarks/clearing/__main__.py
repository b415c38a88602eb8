import sys

from benchmarks.clearing.race import main

sys.exit(main(sys.argv[1:]))
