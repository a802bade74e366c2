//! The study, against the thesis and against closed forms of its linear models.

use std::f64::consts::FRAC_1_SQRT_2;

use super::{AMBIENT, OPERATING};
use crate::support::findings::Findings;
use crate::support::{assert_close, assert_mentions, column};

#[test]
fn the_study_meets_its_targets() {
    let findings = Findings::of("dac");
    findings.assert_near("saving_case_vi", 17.0, 2.0, "calibrated");
    findings.assert_near("saving_case_iii", 9.5, 2.0, "calibrated");
    findings.assert_near("speedup_case_v", 20.0, 3.0, "calibrated");
    findings.assert_near("saving_case_vii", 11.0, 1.0, "not-reproduced");
    findings.assert_near("sensor_worst_error", 3.0, 0.5, "calibrated");
    findings.assert_near("best_case_240", 6.0, 0.0, "calibrated");
    findings.assert_near("best_case_180", 7.0, 0.0, "calibrated");
    findings.assert_near("store_gain_margin", 16.5, 0.5, "calibrated");
    findings.assert_near("store_phase_margin", 56.0, 2.0, "calibrated");
    for (id, limit) in [
        ("energy_balance_error", 0.1),
        ("circulation_balance_error", 0.1),
        ("cycle_balance_error", 0.1),
        ("step_halving_shift", 0.2),
        ("cycle_drift", 0.05),
    ] {
        let value = findings.computed(id);
        assert!(value > 0.0 && value < limit, "{id} is {value}");
    }
    check_the_identification(&findings);
    check_the_store_loop(&findings);
    check_the_sorbent_loop(&findings);
    check_the_differences(&findings);
}

fn check_the_identification(findings: &Findings) {
    findings.assert_near("wall_gain", 0.37, 1e-4, "by-construction");
    findings.assert_near("wall_time_constant", 9000.0, 5.0, "by-construction");
    findings.assert_near("wall_dead_time", 600.0, 5.0, "by-construction");
    // 1 kW into 50 kJ/K, less what the insulation loses during the test.
    findings.assert_near("store_slope", 0.02, 3e-4, "calibrated");
    findings.assert_near("store_dead_time", 75.0, 3.0, "calibrated");

    // Table 1 and equation 5.34.
    let horizon = 46.0 / 0.02 / 9_f64.ln() + 75.0;
    findings.assert_near("store_simc_gain", 1.0 / (0.02 * horizon), 5e-4, "by-construction");
    findings.assert_near("store_simc_integral_time", 4.0 * horizon, 50.0, "by-construction");
    let [gain, lag] = ["sorbent_gain", "sorbent_time_constant"].map(|id| findings.computed(id));
    findings.assert_near("sorbent_simc_gain", 1.0 / (0.8 * gain), 1e-3, "by-construction");
    findings.assert_near("sorbent_simc_integral_time", lag, 1.0, "by-construction");
}

/// A frequency response, as its size and its angle.
#[derive(Clone, Copy)]
struct Polar(f64, f64);

impl Polar {
    /// A PI controller, with the half sample by which its hold delays it.
    fn pi(gain: f64, integral_time: f64, at: f64) -> Self {
        let integral = 1.0 / (integral_time * at);
        Self(gain * integral.hypot(1.0), -integral.atan() - 2.5 * at)
    }

    fn times(self, other: Self) -> Self {
        Self(self.0 * other.0, self.1 + other.1)
    }

    fn sensitivity(self) -> Self {
        let (real, imaginary) = (1.0 + self.0 * self.1.cos(), self.0 * self.1.sin());
        Self(1.0 / real.hypot(imaginary), -imaginary.atan2(real))
    }

    fn closed(self) -> Self {
        self.times(self.sensitivity())
    }
}

fn store_loop(at: f64) -> Polar {
    Polar::pi(0.145, 870.0, at).times(Polar(0.02 / at, -90_f64.to_radians() - 75.0 * at))
}

fn peak_in_decibels(size: impl Fn(f64) -> f64) -> f64 {
    20.0 * (1..5000).map(|index| size(1e-5 * f64::from(index))).fold(0.0, f64::max).log10()
}

fn check_the_store_loop(findings: &Findings) {
    let found = |id: &str| findings.computed(&format!("store_{id}"));
    let (sensitivity, closed) =
        (|at| store_loop(at).sensitivity().0, |at| store_loop(at).closed().0);
    assert_close(sensitivity(found("rejection_bandwidth")), FRAC_1_SQRT_2, 0.01);
    assert_close(closed(found("tracking_bandwidth")), FRAC_1_SQRT_2, 0.01);
    assert_close(found("sensitivity_peak"), peak_in_decibels(sensitivity), 0.1);
    assert_close(found("complementary_peak"), peak_in_decibels(closed), 0.1);
    for edge in ["load_band_lower", "load_band_upper"].map(found) {
        assert_close(0.02 / edge * sensitivity(edge), 1.0, 0.03);
    }
    // The delay margin turns the loop to −180° where its gain is 1.
    let crossover = found("phase_margin").to_radians() / found("delay_margin");
    assert_close(store_loop(crossover).0, 1.0, 0.01);
    assert_eq!(findings.basis("store_delay_margin"), "not-reproduced");
    findings.assert_near("store_delay_margin_as_printed", 50.0, 2.5, "calibrated");
}

fn check_the_sorbent_loop(findings: &Findings) {
    let found = |id: &str| findings.computed(&format!("sorbent_{id}"));
    let (gain, lag) = (found("gain"), found("time_constant"));
    let open = |at: f64| {
        let sorbent = Polar(gain / (lag * at).hypot(1.0), -(lag * at).atan());
        Polar::pi(0.96, 2020.0, at).times(store_loop(at).closed()).times(sorbent)
    };
    assert_close(open(found("rejection_bandwidth")).sensitivity().0, FRAC_1_SQRT_2, 0.01);
    assert_close(open(found("tracking_bandwidth")).closed().0, FRAC_1_SQRT_2, 0.01);
    assert_close(found("sensitivity_peak"), peak_in_decibels(|at| open(at).sensitivity().0), 0.1);
}

fn check_the_differences(findings: &Findings) {
    let end = |case: &str, name| {
        *column(&findings.attachment(&format!("case_{case}.csv")), name).last().unwrap()
    };
    let sorbent = "receiver.outer_temperature";
    assert_close(end("v_as_warm", sorbent), end("i", sorbent), 0.01);
    // Heated as far, the faster case loses more, which is the thesis's own argument.
    assert!(end("v_as_warm", "store.heater_energy") > end("i", "store.heater_energy"));
    let is_reproduced = findings.computed("saving_case_v") < 0.0;
    assert_eq!(findings.basis("saving_case_v") != "not-reproduced", is_reproduced);

    let own_time = |case: &str| {
        let csv = findings.attachment(&format!("case_{case}.csv"));
        let level = AMBIENT + 0.95 * (end(case, sorbent) - AMBIENT);
        column(&csv, "time")[column(&csv, sorbent).iter().position(|&it| it >= level).unwrap()]
    };
    let speedup = 100.0 * (1.0 - own_time("v") / own_time("i"));
    assert_close(findings.computed("speedup_case_v_own_end"), speedup, 0.5);

    let open_loop = column(&findings.attachment("open_loop.csv"), "store.temperature");
    assert_close(*open_loop.last().unwrap(), OPERATING, 0.1);
    let figures = ["figures 20 and 21", "figure 49", "34 and 54", "figure 56", "figure 57"];
    assert_mentions(findings.attachment("report.html"), &figures);
}
