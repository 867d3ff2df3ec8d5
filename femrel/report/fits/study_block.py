"""A strength fit as a [strength] block to paste into a study."""

from femrel.fitting.strength.results import GIGAPASCALS, StrengthFit, WeibullPart

_ASSUMED_AREA_UM2 = 1000


def strength_block(fit: StrengthFit) -> str:
    """Whatever had to be assumed for the block to load is marked on its own line."""
    unit = fit.unit or _likely_unit(fit.mean_strength)
    unit_note = "" if fit.unit else f"  # ASSUMES that the file is in {unit}: say which with --unit"
    if fit.reference_volume_um3:
        size = ['flaws = "volume"', f"reference_volume_um3 = {fit.reference_volume_um3:.6g}"]
    elif fit.reference_area_um2:
        size = [f"reference_area_um2 = {fit.reference_area_um2:.6g}"]
    else:
        size = [
            f"reference_area_um2 = {_ASSUMED_AREA_UM2}  # ASSUMED: put in one specimen's stressed surface"
        ]

    def keys(part: StrengthFit | WeibullPart, share: float | None = None) -> list[str]:
        # Adding share times each risk bounds a mixture's risk from above, and equals it in the weak tail.
        strength = part.characteristic_strength * (share or 1) ** (-1 / part.weibull_modulus)
        return [
            f"weibull_modulus = {part.weibull_modulus:.6g}",
            f"characteristic_strength_gpa = {strength * GIGAPASCALS[unit]:.6g}{unit_note}",
        ]

    lines = ["[strength]"]
    if parts := fit.mixture or fit.populations:
        for part in parts:
            lines += ["", "[[strength.populations]]", *keys(part, part.share), *size]
    else:
        threshold = (fit.threshold or 0) * GIGAPASCALS[unit]
        # A study takes a threshold under 1 MPa for a slip of the unit; to leave it out errs on the safe side.
        lines += [*keys(fit), *[f"threshold_gpa = {threshold:.6g}"] * (threshold >= 0.001), *size]
        # Bounds from a count alone hold for two parameters, fitted to specimens of one size that all broke.
        if not threshold and fit.tested and fit.tested.is_complete and fit.log_sizes is None:
            lines.append(f"specimens = {fit.n}")
    return "\n".join(lines) + "\n"


def _likely_unit(strength: float) -> str:
    """Brittle solids break between about 20 MPa and 20 GPa."""
    return "GPa" if strength < 20 else "MPa" if strength < 2e4 else "kPa" if strength < 2e7 else "Pa"
