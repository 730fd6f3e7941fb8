import sys

from qtanner_sinter.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
