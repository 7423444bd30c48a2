"""From a file's bytes to its text."""

from loopwright.case.findings import Findings
from loopwright.case.reader_settings import ReaderSettings


def decode(
    content: bytes, file: str, table: str, settings: ReaderSettings, findings: Findings
) -> str:
    return content.decode("utf-8-sig")
