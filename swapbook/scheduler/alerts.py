"""Running the on-failure command."""

import subprocess
from collections.abc import Sequence

from swapbook.scheduler.log import Failure, failure

_LONGEST_RUN_SECONDS = 60


def alert(command: Sequence[str], failures: Sequence[Failure]) -> Failure | None:
    """Runs the command, and says why if it could not.

    The failures go to its standard input, so no file name or message is ever read as a command or an option.
    """
    if not command:
        return None
    text = "".join(f"{each}\n" for each in failures).encode()
    try:
        ran = subprocess.run(command, input=text, stdout=subprocess.DEVNULL, timeout=_LONGEST_RUN_SECONDS, check=False)
        if not ran.returncode:
            return None
        fault = f"ended with status {ran.returncode}"
    except subprocess.TimeoutExpired:
        fault = f"did not end within {_LONGEST_RUN_SECONDS} seconds"
    except (OSError, ValueError) as error:
        fault = f"cannot be run ({getattr(error, 'strerror', error)})"
    return failure("on_failure", "", f"{command[0]} {fault}. Mend it; it will be tried again.", is_error=True)
