import pytest
from plots.reading import assert_tidy

from femsap.plots.convergence import plot_convergence


@pytest.mark.parametrize(
    ("quantity", "limit", "error", "title"),
    [
        ("thaw_time_s", 4686.111, 0.72, "Thaw time: 1.3017 h; estimated error 0.0002 h"),
        ("vessel_pressure_peak_Pa", 247953.8, 3100, "Peak vessel pressure: 248 kPa; estimated error 3.1 kPa"),
        ("pi_xx", 0.5584853859, 6.4e-5, "Effective conductivity along x: 0.55849; estimated error 6.4e-05"),
        ("a_b_temperature_final_C", 4.321, 0.1, "Final temperature at the probe a_b: 4.3 °C; estimated error 0.1 K"),
    ],
)
def test_the_title_has_words_and_only_supported_digits(quantity, limit, error, title):
    summary = {
        "quantity": quantity,
        "h_meaning": "element length (m)",
        "levels": [{"h": h, "value": limit + error * h**2} for h in (4.0, 2.0, 1.0)],
        "observed_order": 2.0,
        "extrapolated": limit,
        "error_estimate": error,
        "verdict": "the levels show no order, " * 6,
    }
    figure = plot_convergence(summary)["convergence"]
    assert figure.get_suptitle() == title
    assert_tidy(figure)
