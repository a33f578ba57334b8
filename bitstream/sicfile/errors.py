"""Everything that bad input can cause."""


class StereoCodecError(ValueError):
    """Bad input. The message is one line that names the cause."""


class DamagedFileError(StereoCodecError):
    """The bytes are not a whole, valid .sic file."""


class NewerVersionError(StereoCodecError):
    """The file needs a later release of this package."""


class UnusablePictureError(StereoCodecError):
    """A picture cannot be read, or cannot be coded as a view of a stereo pair."""


class LimitExceededError(StereoCodecError):
    """A picture or its metadata is larger than the limit in force."""


class StereoCodecWarning(UserWarning):
    """The work was done, but not quite as asked."""


def needs_upgrade(feature: str) -> NewerVersionError:
    """The error for an intact file with a feature that this release does not know."""
    return NewerVersionError(
        f"the file uses {feature}, which is new: upgrade stereocodec to read it"
    )
