"""The page that documents a library."""

from collections.abc import Sequence

from rfmodel.cards.library.device import LibraryDevice
from rfmodel.cards.library.sections import CORNERS
from rfmodel.cards.library.targets import TargetResult
from rfmodel.cards.verification import Check
from rfmodel.messages import Notice
from rfmodel.plots import Gallery
from rfmodel.report.document import document_html
from rfmodel.scoring.verdict import Verdict


def library_html(
    file: str,
    usage: Sequence[str],
    devices: Sequence[LibraryDevice],
    galleries: Sequence[Sequence[Gallery]],
    results: Sequence[TargetResult],
    checks: Sequence[Check],
    notices: Sequence[Notice],
    verdict: Verdict,
) -> str:
    """``galleries`` runs over the ``devices``, and ``usage`` holds paragraphs on the library as a whole."""
    return document_html(
        "report/library.html.j2",
        [gallery for of_device in galleries for gallery in of_device],
        file=file,
        usage=usage,
        devices=devices,
        gallery_counts=[len(of_device) for of_device in galleries],
        corners=CORNERS,
        results=results,
        checks=checks,
        warnings=[notice.text for notice in dict.fromkeys(notices) if notice.warning],
        notes=[notice.text for notice in dict.fromkeys(notices) if not notice.warning],
        verdict=verdict,
    )
