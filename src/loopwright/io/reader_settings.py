"""What the user has stated where the files themselves leave it open."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReaderSettings:
    """Values by setting and table; the table is "" for the whole case."""

    file: str = "settings.csv"
    values: dict[tuple[str, str], str] = field(default_factory=dict)

    def get(self, setting: str, table: str) -> str:
        return self.values.get((setting, table)) or self.values.get((setting, ""), "")

    def advice(self, setting: str, value: str, table: str = "") -> str:
        header, row = "setting,value", f"{setting},{value}"
        if table:
            header, row = f"{header},table", f"{row},{table}"
        return f"In {self.file}, under the header `{header}`, add the row `{row}`"
