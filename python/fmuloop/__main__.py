"""`python -m fmuloop`, and the file that workers are started from."""

import os
import sys

if __name__ == "__main__":
    if not __package__:
        # In place of the package's own folder, the one that holds it.
        sys.path[0] = os.path.dirname(sys.path[0])
    from fmuloop._command import main

    main()
