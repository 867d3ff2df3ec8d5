"""From [shock] to a loading, with its measured record if it names one."""

from femrel.device.loading import Loading, Pulse, Record
from femrel.errors import InputError
from femrel.notices import Notice
from femrel.schema.base import MAX_G
from femrel.schema.shock import Shock


def shock_loading(
    shock: Shock, warnings: list[Notice], tables_read: list[str]
) -> tuple[Loading, tuple[float, ...]]:
    """Return the loading, and a record's own peak as a level."""
    if shock.record is None:
        if shock.pulse == "steady" or shock.duration_ms is None:
            return Loading(shock.direction, shock.kinematics), ()
        pulse = Pulse(shock.pulse, shock.duration_ms)
        return Loading(shock.direction, shock.kinematics, pulse, shock.quality_factor), ()
    from femrel.files.records.shock_record import read_record

    measured = read_record(
        shock.record,
        channel=shock.record_channel,
        axis=shock.direction[1],
        time_unit=shock.record_time_unit,
        acceleration_unit=shock.record_acceleration_unit,
        time_column=shock.record_time_column,
        sample_rate_hz=shock.record_sample_rate_hz,
        scale=shock.record_scale,
        sheet=shock.record_sheet,
    )
    tables_read.append(f"{shock.record.name}: {measured.account}")
    warnings += (Notice.quoting("record", text) for text in measured.warnings)
    # A sensor may be mounted either way up, so the largest peak is taken to act along `direction`.
    peak = float(measured.acceleration_g[abs(measured.acceleration_g).argmax()])
    if abs(peak) > MAX_G and not shock.levels_g:
        raise InputError(f"its peak of {abs(peak):.3g} g is past the limit of {MAX_G:,.0f} g; check its unit")
    record = Record(measured.times_s, measured.acceleration_g / peak)
    return Loading(shock.direction, shock.kinematics, record, shock.quality_factor), (abs(peak),)
