"""Specimen shapes, and the geometry that follows from each."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, PrivateAttr, model_validator

from drivers.contracts import Mounting, Settings, Unit
from drivers.contracts.settings import Length, key_error
from rig.errors import InputError
from rig.plan.choice import kinds_of

if TYPE_CHECKING:
    from analysis.finite_elements.bodies import Body
    from analysis.finite_elements.tables import ModelTables

Size = Annotated[Length, Field(gt=0, le=2000)]
Notch = Annotated[Length, Field(ge=0)]
Strain = Annotated[float, Unit("strain")]
Floats = NDArray[np.float64]
Pairs = tuple[tuple[float, float], ...]

_USUAL_K = 2.7  # of G = 2·k·W·a, where it only corrects W by some per cent
# The dies' narrow length, end width, and the radii beside the narrow part and the end, in mm.
_DIES = {
    "ISO 37 type 1": (33.0, 25.0, 14.0, 25.0),
    "ISO 37 type 2": (25.0, 12.5, 8.0, 12.5),
    "ISO 37 type 3": (16.0, 8.5, 7.5, 10.0),
    "ISO 37 type 4": (12.0, 6.0, 3.0, 3.0),
    "ASTM D412 C": (33.0, 25.0, 14.0, 25.0),
}
Die = Literal["ISO 37 type 1", "ISO 37 type 2", "ISO 37 type 3", "ISO 37 type 4", "ASTM D412 C"]


class _Specimen(Settings):
    conventions: ClassVar[tuple[str, ...]] = ()  # of tearing energy; the first is the default
    deformation: ClassVar[str] = "uniaxial"  # or "planar", as in pure shear
    advised_convention: ClassVar[str] = ""  # what a new plan names, if the default is out of date
    ring_crack: ClassVar[bool] = False  # whether left and right are two sides of one crack
    short_crack: ClassVar[bool] = False  # whether G rises in proportion to the crack's length
    # Only for the window's sketch: the ends' width over the middle's, a shoulder's length.
    flare: ClassVar[float] = 1.0
    shoulder: ClassVar[float] = 0.0  # of the gauge length

    material: str = ""
    """The compound. A campaign groups tests by this name."""
    label: str = ""
    """The specimen's own mark."""
    operator: str = ""
    """Who runs the test."""
    project: str = ""
    """The project or order that the test belongs to."""
    batch: str = ""
    """The mix from which the specimen was made."""
    cure: str = ""
    """How it was cured, such as "12 min at 160 °C"."""
    fields: dict[str, str] = Field(default_factory=dict)
    """The lab's own fields, each a name and a text."""
    _tables: "ModelTables | None" = PrivateAttr(None)

    def mounting(self) -> Mounting:
        raise NotImplementedError

    def body(self) -> "Body":
        """Return the shape for the finite-element model."""
        from analysis.finite_elements.bodies import Body, straight_outline

        shape = self.mounting()
        outline = shape.outline or straight_outline(shape.length, shape.width)
        left = 0.0 if self.ring_crack else shape.notch_left
        return Body(outline, shape.thickness, (left, shape.notch_right))

    @property
    def tables(self) -> "ModelTables | None":
        """The model's results, once `rig.plan.modelling` has given them to the plan."""
        return self._tables

    def with_tables(self, tables: "ModelTables") -> Self:
        copy = self.model_copy()
        copy._tables = tables
        return copy

    @property
    def has_modelled_strain(self) -> bool:
        return bool(self.mounting().outline)

    @property
    def uniform(self) -> bool:
        """Whether the whole gauge length has one strain."""
        return not (self.has_modelled_strain or self.mounting().strain_table)

    def _strain_curve(self) -> tuple[Floats, Floats] | None:
        """Return displacements and their local strains, unless the strain is uniform."""
        if table := self.mounting().strain_table:
            displacements, strains = np.array([(0, 0), *table]).T
            return displacements, strains
        if self.uniform:
            return None
        if self._tables is None:
            raise InputError(f"The strain of this {self.mounting().kind} needs its model's tables.")
        return self._tables.strain_curve()

    @property
    def gauge_length(self) -> float:
        return self.mounting().length

    @property
    def notches(self) -> tuple[float, float]:
        mounting = self.mounting()
        return mounting.notch_left, mounting.notch_right

    @property
    def span(self) -> float:
        """The width or diameter that cracks have to cross."""
        return self.mounting().width

    @property
    def largest_known_strain(self) -> float:
        curve = self._strain_curve()
        return float(curve[1][-1]) if curve else math.inf

    def area(self, left: ArrayLike = 0.0, right: ArrayLike = 0.0) -> Floats:
        """Return the section that is left between cracks of these lengths, in mm²."""
        mounting = self.mounting()
        ligament = mounting.width - np.asarray(left, float) - np.asarray(right, float)
        ligament = np.where(ligament > 0, ligament, np.nan)
        area: Floats = ligament * (mounting.thickness or math.pi / 4 * ligament)
        return area

    def strain(self, displacement: ArrayLike) -> Floats:
        if curve := self._strain_curve():
            return _along(np.asarray(displacement, float), *curve)
        return np.asarray(np.divide(displacement, self.gauge_length), float)

    def displacement(self, strain: float) -> float:
        return float(self.displacements(strain))

    def displacements(self, strain: ArrayLike) -> Floats:
        if curve := self._strain_curve():
            return _along(np.asarray(strain, float), curve[1], curve[0])
        return np.asarray(np.multiply(strain, self.gauge_length), float)

    def local_energy_density(self, displacement: ArrayLike, force: ArrayLike) -> Floats:
        """Return W in MPa where `strain` is taken, at a peak in tension. It is elastic.

        With no model, that section counts as a neo-Hookean bar that carries the measured force.
        """
        if self._tables and self.has_modelled_strain:
            return self._tables.energy_density(displacement, force)
        strain = np.maximum(self.strain(displacement), 0)
        over_stress = strain * (1 + strain) * (3 + strain) / (2 * (3 + 3 * strain + strain**2))
        return np.asarray(np.maximum(force, 0) / self.area() * over_stress, float)

    def outside_valid_zone(self, left: ArrayLike, right: ArrayLike) -> NDArray[np.bool_]:
        return np.zeros(np.shape(left), bool)

    def warnings(self) -> list[str]:
        return []


class PureShear(_Specimen):
    conventions = ("loading", "unloading", "stored", "edge-crack")
    deformation = "planar"

    kind: Literal["pure-shear"] = "pure-shear"
    width: Size
    """Along the grips."""
    height: Size
    """Between the grips, unloaded."""
    thickness: Size
    """Of the rubber between the grips, unloaded."""
    notch_left: Notch = 0.0
    """Length of the cut from the left edge."""
    notch_right: Notch = 0.0
    """Length of the cut from the right edge."""

    @model_validator(mode="after")
    def _leave_a_ligament(self) -> Self:
        if self.notch_left + self.notch_right >= self.width:
            raise key_error(
                "notch_left" if self.notch_left >= self.notch_right else "notch_right",
                f"notch_left and notch_right ({self.notch_left:g} and {self.notch_right:g} mm) "
                f"leave no ligament in a width of {self.width:g} mm.",
            )
        return self

    def mounting(self) -> Mounting:
        notches = self.notch_left, self.notch_right
        return Mounting(self.kind, self.height, self.width, self.thickness, *notches)

    def outside_valid_zone(self, left: ArrayLike, right: ArrayLike) -> NDArray[np.bool_]:
        return np.asarray(self.width - np.add(left, right) < 2 * self.height, bool)

    def warnings(self) -> list[str]:
        found = []
        if self.width < 5 * self.height:
            ratio = self.width / self.height
            found.append(f"The strip is {ratio:.1f} times as wide as high; pure shear needs 5.")
        if any(0 < notch < 1.5 * self.height for notch in self.notches):
            found.append(
                f"A notch is shorter than 1.5 heights ({1.5 * self.height:g} mm), "
                "so its tearing energy depends on its length."
            )
        if any(self.notches) and self.outside_valid_zone(*self.notches):
            found.append("The ligament is under 2 heights: the tips start outside the valid zone.")
        return found


class SingleEdgeNotch(_Specimen):
    """The tension strip of tear analysers. It also takes the keys `height` and `notch_left`."""

    conventions = ("edge-crack",)
    short_crack = True
    model_synonyms: ClassVar[Mapping[str, str]] = {"height": "length", "notch_left": "notch"}

    kind: Literal["single-edge-notch"] = "single-edge-notch"
    length: Size
    """Between the grips, unloaded: strain is displacement over this."""
    width: Size
    """From the notched edge to the other, unloaded."""
    thickness: Size
    """Of the rubber between the grips, unloaded."""
    notch: Size
    """Length of the cut, which is the left crack."""

    @model_validator(mode="after")
    def _leave_a_ligament(self) -> Self:
        if self.notch >= self.width:
            raise key_error("notch", f"cuts through a width of {self.width:g} mm.")
        return self

    def mounting(self) -> Mounting:
        return Mounting(self.kind, self.length, self.width, self.thickness, self.notch)

    @property
    def longest_valid_crack(self) -> float:
        """Beyond it, the far edge and the grips take G away from 2·k·W·a."""
        return min(0.3 * self.width, 0.15 * self.length)

    def area(self, left: ArrayLike = 0.0, right: ArrayLike = 0.0) -> Floats:
        """Return the section of the whole strip that would be as stiff, in mm².

        A short crack unloads only the volume k·a²·t around it, and no band of the whole length.
        """
        unloaded = _USUAL_K * np.square(left) / self.length
        return np.maximum(super().area(left, right), (self.width - unloaded) * self.thickness)

    def outside_valid_zone(self, left: ArrayLike, right: ArrayLike) -> NDArray[np.bool_]:
        return np.asarray(np.add(left, right) > self.longest_valid_crack, bool)

    def warnings(self) -> list[str]:
        found = []
        if self.length < 2 * self.width:
            ratio = self.length / self.width
            found.append(f"The strip is {ratio:.1f} times as long as wide; simple tension needs 2.")
        if self.notch > self.longest_valid_crack:
            found.append(
                f"The notch is too long for G = 2·k·W·a, which holds up to "
                f"{self.longest_valid_crack:.3g} mm in this strip: no reading will count."
            )
        return found


class FlatDumbbell(_Specimen):
    flare = 1.8
    shoulder = 0.3

    kind: Literal["flat-dumbbell"] = "flat-dumbbell"
    length: Size
    """Gauge length: strain is displacement over this. With shoulders or a standard, it is the
    distance between the grips, and the model gives the narrow part's strain."""
    width: Size
    """Of the narrow part, unloaded."""
    thickness: Size
    """Of the narrow part, unloaded."""
    standard: Die | None = None
    """The die, which gives the next four keys."""
    narrow_length: Size | None = None
    """Of the straight part between the shoulders."""
    end_width: Size | None = None
    """Of the ends, beyond the shoulders."""
    shoulder_radius: Size | None = None
    """Of the arc that widens the narrow part."""
    end_radius: Size | None = None
    """Of a second arc, which bends back into the end. By default there is none."""

    @model_validator(mode="after")
    def _shoulders_fit(self) -> Self:
        keys = "narrow_length", "end_width", "shoulder_radius", "end_radius"
        given = [key for key in keys if getattr(self, key)]
        if given and self.standard:
            raise key_error(given[0], "is set by the standard. Give only one of the two.")
        if given and (missing := [key for key in keys[:3] if key not in given]):
            raise key_error(missing[0], f"missing. Shoulders need {', '.join(keys[:3])}.")
        if shoulders := self._shoulders():
            _, end_width, *radii = shoulders
            if end_width <= self.width:
                raise key_error("width", f"is not less than that of the ends, {end_width:g} mm.")
            if 2 * sum(radii) < end_width - self.width:
                raise key_error("shoulder_radius", "is too small for its arc to reach end_width.")
        return self

    def _shoulders(self) -> tuple[float, float, float, float] | None:
        if self.narrow_length and self.end_width and self.shoulder_radius:
            return self.narrow_length, self.end_width, self.shoulder_radius, self.end_radius or 0.0
        return _DIES.get(self.standard or "")

    def mounting(self) -> Mounting:
        outline: Pairs = ()
        if shoulders := self._shoulders():
            from analysis.finite_elements.bodies import shouldered_outline

            outline = shouldered_outline(self.length, self.width, *shoulders[:2], shoulders[2:])
        return Mounting(self.kind, self.length, self.width, self.thickness, outline=outline)


class RoundDumbbell(_Specimen):
    flare = 1.5
    shoulder = 0.3

    kind: Literal["round-dumbbell"] = "round-dumbbell"
    length: Size
    """Gauge length: strain is displacement over this."""
    diameter: Size
    """Of the narrow part, unloaded."""

    def mounting(self) -> Mounting:
        return Mounting(self.kind, self.length, self.diameter)


class Hourglass(_Specimen):
    flare = 1.7

    kind: Literal["hourglass"] = "hourglass"
    length: Size
    """Of the rubber between the bonded ends, unloaded."""
    diameter: Size
    """At the waist."""
    profile_radius: Size | None = None
    """Of an arc over the whole length. The model then gives the local strain at the waist."""
    radii: tuple[tuple[Size, Size], ...] = ()
    """In place of an arc: pairs of the distance from the waist, rising, and the radius there."""
    strain_table: tuple[tuple[Size, Strain], ...] = ()
    """Pairs of displacement and local strain at the waist, rising. They win over the model."""

    @model_validator(mode="after")
    def _table_rises(self) -> Self:
        if any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise([(0, 0), *self.strain_table])):
            raise key_error("strain_table", "displacement and strain must both rise row by row.")
        return self

    @model_validator(mode="after")
    def _has_a_profile(self) -> Self:
        half, waist = self.length / 2, self.diameter / 2
        if not (self.profile_radius or self.radii or self.strain_table):
            raise key_error("profile_radius", "missing. Give it, or radii, or a strain_table.")
        if self.profile_radius and self.radii:
            raise key_error("radii", "give either these or profile_radius.")
        if self.profile_radius and self.profile_radius < half:
            raise key_error("profile_radius", f"must be half the length or more, {half:g} mm.")
        if any(b[0] <= a[0] for a, b in pairwise(self.radii)):
            raise key_error("radii", "the distance from the waist must rise row by row.")
        if self.radii and self.radii[-1][0] > half:
            raise key_error("radii", f"go beyond the end, which is {half:g} mm from the waist.")
        if any(radius < waist for _, radius in self.radii):
            raise key_error("radii", f"none may be less than the waist's, {waist:g} mm.")
        return self

    def mounting(self) -> Mounting:
        size, outline = (self.length, self.diameter), Pairs()
        if self.profile_radius or self.radii:
            from analysis.finite_elements.bodies import arc_outline, tabled_outline

            arc = self.profile_radius
            outline = arc_outline(*size, arc) if arc else tabled_outline(*size, self.radii)
        return Mounting(self.kind, *size, strain_table=self.strain_table, outline=outline)

    def body(self) -> "Body":
        if not self.has_modelled_strain:
            raise InputError("To be modelled, an hourglass needs its profile_radius or its radii.")
        return super().body()


def _along(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """Interpolate, and continue the end segments: a measured peak may overshoot the table."""
    segment = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
    slopes = np.diff(ys) / np.diff(xs)
    return np.asarray(ys[segment] + slopes[segment] * (x - xs[segment]), float)


class CrackedRoundBar(_Specimen):
    conventions = ("round-bar", "j-integral")  # a plan that names none keeps its first meaning
    advised_convention = "j-integral"
    ring_crack = True

    kind: Literal["cracked-round-bar"] = "cracked-round-bar"
    length: Size
    """Gauge length: strain is displacement over this."""
    diameter: Size
    """Of the whole bar, beside the notch."""
    notch: Size
    """Depth of the ring notch."""

    @model_validator(mode="after")
    def _leave_a_ligament(self) -> Self:
        if 2 * self.notch >= self.diameter:
            raise key_error("notch", f"cuts through a diameter of {self.diameter:g} mm.")
        return self

    def mounting(self) -> Mounting:
        return Mounting(self.kind, self.length, self.diameter, 0.0, self.notch, self.notch)


Specimen = PureShear | SingleEdgeNotch | FlatDumbbell | RoundDumbbell | Hourglass | CrackedRoundBar
SPECIMENS = kinds_of(Specimen)


def written_key(table: Mapping[str, object], key: str) -> str:
    """Return a key as this table of a file has it: in any case, or by a specimen's other word."""
    if key in table:
        return key
    written = {name.strip().casefold(): name for name in table}
    specimen = SPECIMENS.get(str(table.get(written.get("kind", ""))).strip().casefold())
    pairs = specimen.model_synonyms.items() if specimen else ()
    others = [word for pair in pairs if key in pair for word in pair]
    return next((written[word] for word in (key, *others) if word in written), key)
