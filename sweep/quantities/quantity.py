"""What is declared of an axis or a variable. Stores, exports and figures all follow it."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Quantity:
    long_name: str
    units: str = "1"  # in ASCII, as the CF conventions have them
    symbol: str = ""
    scale: Literal["signed", "positive", "log"] = "signed"  # a log axis may hold 0 and inf
    flags: tuple[str, ...] = ()  # of a status: the name of each code

    @property
    def printed_units(self) -> str:
        return (
            ""
            if self.units == "1"
            else self.units.replace("um", "µm").replace(" ", "·").replace("2", "²")
        )

    @property
    def label(self) -> str:
        units = self.printed_units and f"({self.printed_units})"
        return " ".join(filter(None, (self.long_name, self.symbol, units)))

    @property
    def attrs(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {"long_name": self.long_name, "units": self.units}
        if self.flags:
            attrs["flag_values"] = list(range(len(self.flags)))
            attrs["flag_meanings"] = " ".join(self.flags)
        return attrs
