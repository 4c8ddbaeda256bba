#!/usr/bin/env python
from bciweb.cli import main

if __name__ == "__main__":
    main()
