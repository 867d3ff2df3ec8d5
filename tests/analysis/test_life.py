"""Expected values are the closed forms of Xiong, Wu and Jone, SciPy distributions and a published fit."""

import math
import shutil

import numpy as np
import pytest
from formula_module import assessed
from scipy import integrate, stats
from study_files import ROOT, TABLE, write_study

import femrel

pytestmark = pytest.mark.filterwarnings("error")

RATES = {"beam_failure_rate_per_h": 1e-7, "mass_failure_rate_per_h": 1e-7, "finger_failure_rate_per_h": 1e-6}
MODULE_RATE = 4e-7 + 1e-7 + 12e-6
LIFE = "[life]\nhours = [1000, 0, 3000]\nmodule_failure_rate_per_h = 1e-4\n"


def run(folder, text):
    return femrel.run(femrel.load_study(write_study(folder, TABLE + text)))


def test_four_of_six_at_constant_rates():
    life = assessed(life={"hours": [1000, 1e5], **RATES}).life
    assert life.mttf_h == pytest.approx((1 / 4 + 1 / 5 + 1 / 6) / MODULE_RATE, rel=1e-9)
    assert life.module_mttf_h == pytest.approx(1 / MODULE_RATE, rel=1e-9)
    for row in life.rows:
        r = math.exp(-MODULE_RATE * row.hours)
        assert row.reliability == pytest.approx(
            r**6 + 6 * r**5 * (1 - r) + 15 * r**4 * (1 - r) ** 2, rel=1e-12
        )


def test_every_part_counts_and_several_lives_act_together():
    wear = [{"part": "beam", "shape": 4, "scale_h": 2e5}, {"part": "finger", "shape": 0.5, "scale_h": 1e12}]
    extra = {"fixed_finger_failure_rate_per_h": 1e-8, "anchor_failure_rate_per_h": 1e-9, "weibull": wear}
    (row,) = assessed(design={"modules": 1, "spares": 0}, life={"hours": 1e5, **RATES, **extra}).life.rows
    rate = MODULE_RATE + 24e-8 + 4e-9
    assert row.reliability == pytest.approx(math.exp(-rate * 1e5 - 4 * 0.5**4 - 12 * 1e-7**0.5))
    assert row.hazard_per_h == pytest.approx(rate + 4 * 4 * 0.5**3 / 2e5 + 12 * 0.5 / 1e17**0.5)


def test_a_proof_leaves_fewer_spares_for_the_life():
    result = assessed(life={"hours": 1e4, **RATES}, proof={"level_g": 65_000})
    odds = stats.binom.pmf([0, 1, 2], 6, result.proof.module_failure_probability)
    lives = np.array([1 / 4 + 1 / 5 + 1 / 6, 1 / 4 + 1 / 5, 1 / 4]) / MODULE_RATE
    assert result.life.mttf_h == pytest.approx(lives[0])
    assert result.life.mttf_after_proof_h == pytest.approx(odds @ lives / odds.sum())


def test_the_increase_is_over_the_first_design(tmp_path):
    plain, spared = (design.life for design in run(tmp_path, LIFE).designs.values())
    r = np.exp(-1e-4 * np.array([1000, 0, 3000]))
    assert [row.reliability_increase for row in plain.rows] == [0, 0, 0]
    assert [row.reliability_increase for row in spared.rows] == pytest.approx(r * (1 - r))
    assert spared.mttf_increase_h == pytest.approx(5000)


@pytest.mark.parametrize(
    ("keys", "package"),
    [
        (
            'distribution = "weibull"\nsigma = 0.5\nmedian_life_h = 2000',
            stats.weibull_min(2, scale=2402.2448),
        ),
        ('distribution = "exponential"\nmedian_life_h = 2000', stats.expon(scale=2000 / math.log(2))),
        ('distribution = "lognormal"\nsigma = 0.5\nmedian_life_h = 2000', stats.lognorm(0.5, scale=2000)),
        (
            'distribution = "loglogistic"\nsigma = 0.135812\nintercept = -7.695379\n'
            "activation_energy_ev = 0.402841\nuse_temperature_c = 25",
            stats.fisk(1 / 0.135812, scale=2933),
        ),
        (
            'data = "wlvp_accelerated.csv"\ndistribution = "loglogistic"\nuse_temperature_c = 25',
            stats.fisk(1 / 0.135812, scale=2933),
        ),
    ],
)
def test_no_spare_repairs_the_package(tmp_path, keys, package):
    """The paper's median of 2933 h has four digits."""
    shutil.copy(ROOT / "studies/data/wlvp_accelerated.csv", tmp_path)
    results = run(tmp_path, f"{LIFE}[life.package]\n{keys}")
    life = results.designs["spared"].life

    def reliability(hours):
        return (1 - math.expm1(-1e-4 * hours) ** 2) * package.sf(hours)

    assert life.rows[2].reliability == pytest.approx(reliability(3000), rel=1e-3)
    assert life.mttf_h == pytest.approx(integrate.quad(reliability, 1e-9, 6e4, points=[3000])[0], rel=2e-4)
    assert any("Arrhenius" in text for text in results.warnings) == ("data" in keys)


def test_package_data_in_days_are_turned_into_hours(tmp_path):
    (tmp_path / "lives.csv").write_text("life (days)\n10\n20\n60\n")
    results = run(tmp_path, f'{LIFE}[life.package]\ndata = "lives.csv"\ndistribution = "exponential"')
    assert results.designs["plain"].life.package_mttf_h == pytest.approx(30 * 24)


def test_package_data_at_several_temperatures_need_the_one_in_use(tmp_path):
    shutil.copy(ROOT / "studies/data/wlvp_accelerated.csv", tmp_path)
    with pytest.raises(femrel.InputError, match=r"life\.package.*add use_temperature_c"):
        run(tmp_path, f'{LIFE}[life.package]\ndata = "wlvp_accelerated.csv"')


def test_parts_that_a_design_does_not_count_are_warned_of(tmp_path):
    results = run(tmp_path, "[life]\nhours = 10\nfinger_failure_rate_per_h = 1e-6")
    assert results.to_dict()["designs"]["spared"]["life"]["mttf_h"] is None
    assert any("left out: finger" in text for text in results.warnings)
