"""The keys that both forms of a frame have."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from quakeward.errors import InputError
from quakeward.settings import Name, NotNegative, Settings
from quakeward.structures.frame import Damping, Law

Length = Annotated[float, Field(ge=0.5, le=60)]
Pinching = Annotated[float, Field(ge=0, le=1)]
Ductility = Annotated[float, Field(ge=1.2, le=200)]


class DampingKeys(Settings):
    """A `ratio` of critical, in the first mode or for `rayleigh` in two `modes`; or the coefficients themselves."""

    type: Literal["mass_proportional", "rayleigh"] = "mass_proportional"
    ratio: Annotated[float, Field(ge=0, le=0.5)] | None = None
    modes: Annotated[list[Annotated[int, Field(ge=1)]], Field(min_length=2, max_length=2)] | None = None
    mass_coefficient: NotNegative | None = None
    stiffness_coefficient: NotNegative | None = None

    @model_validator(mode="after")
    def _is_one_way(self) -> "DampingKeys":
        if self.ratio is not None and (self.mass_coefficient is not None or self.stiffness_coefficient is not None):
            raise InputError("takes a ratio or coefficients, not both.")
        if self.type != "rayleigh" and (self.modes or self.stiffness_coefficient):
            raise InputError('takes modes and a stiffness_coefficient only with type = "rayleigh".')
        return self

    def damping(self) -> Damping:
        if self.mass_coefficient is not None or self.stiffness_coefficient is not None:
            return Damping(self.mass_coefficient or 0.0, self.stiffness_coefficient or 0.0)
        modes = tuple(self.modes or (1, 3)) if self.type == "rayleigh" else (1,)
        return Damping(ratio=0.05 if self.ratio is None else self.ratio, modes=modes)


class FrameKeys(Settings):
    name: Name
    description: str | None = None
    law: Law | None = None
    damping: DampingKeys = DampingKeys()
    unloading_exponent: Annotated[float, Field(ge=0, le=0.9)] = 0.4
    residual: Annotated[float, Field(ge=0.01, le=1)] = 0.2
    decay: Annotated[float, Field(ge=0.1, le=1000)] = 2.0

    def common(self, default_law: Law) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("name", "unloading_exponent", "residual", "decay")}
        return own | {"law": self.law or default_law, "damping": self.damping.damping()}
