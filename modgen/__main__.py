import sys

from modgen._cli import main

sys.exit(main())
