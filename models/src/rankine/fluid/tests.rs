//! The fitted properties against CoolProp 8.1, for 80/20 ethanol-water by mass.

use super::Isobar;

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance:e}");
}

#[track_caller]
fn assert_within(actual: f64, expected: f64, share: f64) {
    assert_close(actual, expected, share * expected.abs());
}

/// In bar, degC, kJ/kg and kg/m³: the pressure; temperature, enthalpy and density, each at the
/// bubble and the dew point; enthalpy at 60 degC; enthalpy and density at 30 K of superheat.
const COOLPROP: [[f64; 10]; 6] = [
    [5.0, 126.07, 127.54, 247.9, 1269.4, 728.8, 5.69, 10.9, 1333.2, 5.168],
    [10.0, 151.52, 152.90, 348.5, 1293.9, 698.4, 11.22, 11.3, 1365.6, 10.078],
    [15.0, 168.29, 169.56, 418.0, 1306.0, 675.9, 16.87, 11.7, 1384.3, 14.986],
    [20.0, 181.15, 182.33, 473.0, 1312.5, 657.0, 22.71, 12.1, 1397.0, 19.939],
    [25.0, 191.73, 192.83, 519.5, 1315.7, 640.3, 28.78, 12.5, 1406.3, 24.958],
    [30.0, 200.79, 201.81, 560.3, 1316.7, 625.0, 35.11, 12.8, 1413.3, 30.054],
];

#[test]
fn the_properties_match_the_table() {
    for [bar, bubble, dew, bubble_heat, dew_heat, liquid, vapour, feed_heat, dry_heat, dry] in
        COOLPROP
    {
        let isobar = Isobar::new(1e5 * bar);
        let celsius = |heat: f64| isobar.temperature(1e3 * heat) - 273.15;
        let density = |heat: f64| isobar.density(1e3 * heat).value;
        assert_close(isobar.dew_temperature() - 273.15, dew, 0.02);
        assert_close(isobar.quality(1e3 * bubble_heat), 0.0, 1e-3);
        assert_close(isobar.quality(1e3 * dew_heat), 1.0, 1e-3);
        assert_close(celsius(feed_heat), 60.0, 0.2);
        assert_close(celsius(dry_heat), dew + 30.0, 0.9);
        assert_within(density(dry_heat), dry, 0.01);
        assert_within(density(dew_heat), vapour, 0.01);
        // The corner at the bubble line is rounded, so the liquid is met by a straight line from below.
        assert_close(celsius(bubble_heat), bubble, 1.5);
        assert_within(
            2.0 * density(bubble_heat - 30.0) - density(bubble_heat - 60.0),
            liquid,
            0.01,
        );
        let half_boiled = 0.5 * (bubble_heat + dew_heat);
        assert_close(celsius(half_boiled), 0.5 * (bubble + dew), 0.02);
        assert_within(density(half_boiled), 2.0 / (1.0 / liquid + 1.0 / vapour), 0.01);
    }
}

#[test]
fn the_derivatives_of_density_are_exact_in_every_phase() {
    for pressure in [1e5, 12e5, 35e5] {
        for enthalpy in (0..300).map(|step| 7e3 * f64::from(step)) {
            let at = |pressure, enthalpy| Isobar::new(pressure).density(enthalpy);
            let density = at(pressure, enthalpy);
            let by_heat = at(pressure, enthalpy + 0.05).value - at(pressure, enthalpy - 0.05).value;
            let by_pressure =
                at(pressure + 0.05, enthalpy).value - at(pressure - 0.05, enthalpy).value;
            assert_within(-density.expansion * density.value, by_heat / 0.1, 1e-5);
            assert_close(density.per_pressure, by_pressure / 0.1, 1e-11 + 1e-4 * by_pressure.abs());
        }
    }
}
