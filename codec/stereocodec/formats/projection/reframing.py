"""How a picture's pixels lie on those of the picture that it was cut or scaled from."""

from dataclasses import dataclass

from stereocodec.region import Region

Size = tuple[int, int]
"""Width and height."""


@dataclass(frozen=True)
class Reframing:
    """A picture of the size `new` shows a `region` of one of the size `old`."""

    old: Size
    region: Region
    new: Size

    @property
    def across(self) -> float:
        """New pixels for each old one."""
        return self.new[0] / self.region.width

    @property
    def down(self) -> float:
        return self.new[1] / self.region.height

    @property
    def cuts(self) -> bool:
        return (self.region.width, self.region.height) != self.old

    def to_new(self, x: float, y: float) -> tuple[float, float]:
        """Where a point moves to. Pixels have their corners at whole numbers."""
        return (x - self.region.left) * self.across, (y - self.region.top) * self.down

    def to_old(self, x: float, y: float) -> tuple[float, float]:
        return x / self.across + self.region.left, y / self.down + self.region.top
