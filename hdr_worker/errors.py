"""The one exception family. Every message names the cause and the remedy."""


class HdrError(Exception):
    """A fault that the user can mend; shown without a traceback."""

    exit_code = 1


class InputError(HdrError):
    """One file or page cannot be read. The rest of the work goes on."""


class UsageError(HdrError):
    """An option, a setting, a pipeline file or a model folder is wrong."""

    exit_code = 2


class UpgradedError(HdrError):
    """The database was upgraded under a running process, which must stop: waiting would not help."""

    exit_code = 3


class ServiceError(HdrError):
    """The database, the broker or the scan storage cannot be reached."""

    exit_code = 3
