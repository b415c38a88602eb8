#!/usr/bin/env python
from marketportal.cli import main

if __name__ == "__main__":
    main()
