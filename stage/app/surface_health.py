"""What `doctor` says of the mask's surface."""

from stage.devices.worker import Health
from stage.errors import FileError
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import load_surface


def surface_health(mask: Mask) -> Health:
    """A scan that is out of place is a fault only if a show would refuse it."""
    if mask.surface is None:
        load_surface(mask)
        return Health("good", "built in")
    from stage.calibration.scan.review import review_scan  # slow to import

    review = review_scan(mask.surface, mask)
    said = "; ".join(filter(None, (review.finding, review.advice)))
    try:
        load_surface(mask)
    except FileError as error:
        return Health("fault", said if review.grade == "redo" else str(error))
    return Health("good" if review.grade == "good" else "warning", said)
