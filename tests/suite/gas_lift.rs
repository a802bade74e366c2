//! The gas-lifted wells. The fixtures are from an independent implementation with CasADi: the step
//! test by Radau at a tolerance of 1e-12, and the optimum by IPOPT at 1e-11.

use fmuloop::System;
use fmuloop_models::gas_lift::{Allocation, Producer, best_allocation};

use crate::support::findings::Findings;
use crate::support::{Sandbox, assert_close, column};

const DENSITIES: [f64; 10] = [800.0, 800.0, 790.0, 800.0, 820.0, 805.0, 790.0, 820.0, 800.0, 805.0];
const PRESSURES: [f64; 10] = [150e5, 155e5, 155e5, 160e5, 155e5, 155e5, 155e5, 165e5, 150e5, 155e5];

fn optimum(ratio: impl Fn(usize) -> f64, limits: [f64; 2]) -> Allocation {
    let producer = |index: usize| Producer {
        oil_density: DENSITIES[index],
        reservoir_pressure: PRESSURES[index],
        gas_oil_ratio: ratio(index + 1),
    };
    best_allocation(&Vec::from_iter((0..10).map(producer)), limits).unwrap()
}

fn well_under(table: &str, stop: f64, step: f64) -> fmuloop::Recording {
    let (sandbox, mut well) = (Sandbox::new(), System::open("GasLiftWell").unwrap());
    well.drive_from(sandbox.write("inputs.csv", table)).unwrap().record(["*"]).unwrap();
    well.set_record_interval(60).unwrap();
    well.set_stop(stop).unwrap().set_step(step).unwrap().run().unwrap()
}

#[test]
fn a_well_follows_the_reference_step_test() {
    let reference = include_str!("../fixtures/gas-lift-step.csv");
    let inputs = "time,lift_gas,gas_oil_ratio\n0,1,0.1\n600,1,0.1\n600,1.5,0.1\n6000,1.5,0.1\n6000,1.5,0.12\n12000,1.5,0.12";
    // At 1 s, the solver takes its cheaper rules.
    for (step, share) in [(60.0, 1e-5), (1.0, 1e-8)] {
        let results = well_under(inputs, column(reference, "time").pop().unwrap(), step);
        assert_eq!(results.times(), column(reference, "time"));
        for name in reference.lines().next().unwrap().split(',').skip(1) {
            for (&actual, expected) in
                results.values(name).unwrap().iter().zip(column(reference, name))
            {
                assert_close(actual, expected, share * expected);
            }
        }
    }
}

#[test]
fn a_well_comes_back_from_a_shut_in_and_from_losing_its_lift_gas() {
    for (lift_gas, choke, step) in [(0, 0, 60.0), (0, 1, 60.0), (1, 0, 60.0), (0, 0, 1.0)] {
        let shut = format!("{lift_gas},{choke}");
        let results = well_under(
            &format!(
                "time,lift_gas,choke_opening\n0,1,1\n600,1,1\n600,{shut}\n7800,{shut}\n7800,1,1\n30000,1,1"
            ),
            30000.0,
            step,
        );
        let oil = results.values("oil_rate").unwrap();
        assert!(
            if choke == 0 { oil[100] == 0.0 } else { oil[100] < oil[0] - 0.5 },
            "{shut}: {}",
            oil[100]
        );
        assert!(
            ["annulus_gas", "tubing_gas", "tubing_oil"].iter().all(|mass| results
                .values(mass)
                .unwrap()
                .iter()
                .all(|mass| *mass > 0.0))
        );
        assert_close(oil[oil.len() - 1], oil[0], 1e-5);
    }
}

#[test]
fn the_centralised_optimum_is_the_reference_one() {
    for stretch in 0..5 {
        let reference =
            |name: &str| column(include_str!("../fixtures/gas-lift-optimum.csv"), name)[stretch];
        let best = optimum(
            |well| reference(&format!("ratio{well}")),
            [reference("lift_gas_limit"), reference("produced_gas_limit")],
        );
        for (well, &lift_gas) in (1..).zip(&best.lift_gas) {
            assert_close(lift_gas, reference(&format!("lift_gas{well}")), 1e-5);
        }
        assert_close(best.prices[0], reference("lift_gas_price"), 1e-5);
        assert_close(best.prices[1], reference("produced_gas_price"), 1e-5);
        assert_close(best.totals[1], reference("oil"), 1e-5);
    }
}

#[test]
fn the_field_finds_the_optimum_of_other_ratios_and_limits() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "limits.csv",
        "time,coordinator.lift_gas_limit,coordinator.produced_gas_limit\n0,9,60\n",
    );
    // Well 1 is gassy enough to rest on its lower limit.
    let ratio = |well: usize| if well == 1 { 0.14 } else { 0.08 + 0.003 * well as f64 };
    let settings = Vec::from_iter(
        (1..=10).map(|well| format!("--set=well{well}.gas_oil_ratio={}", ratio(well))),
    );
    let mut arguments = vec![
        "run",
        "gas-lift",
        "--input=limits.csv",
        "--stop=3h",
        "--record-interval=3h",
        "-o",
        "-",
    ];
    arguments.extend(settings.iter().map(String::as_str));
    let (csv, best) = (sandbox.ok(&arguments), optimum(ratio, [9.0, 60.0]));
    for (well, &lift_gas) in (1..).zip(&best.lift_gas) {
        assert_close(column(&csv, &format!("well{well}.lift_gas"))[1], lift_gas, 1e-3);
    }
    assert_close(column(&csv, "coordinator.lift_gas_price")[1], best.prices[0], 1e-4);
    assert_close(best.lift_gas[0], 0.1, 1e-6);
}

#[test]
fn the_study_meets_its_targets() {
    let findings = Findings::of("gas-lift");
    for case in ["", "slow_", "hundred_"] {
        findings.assert_near(&format!("{case}worst_rate_error"), 0.0, 1e-3, "predicted");
        findings.assert_near(&format!("{case}worst_price_error"), 0.0, 1e-4, "predicted");
    }
    findings.assert_near("noise_worst_rate_error", 0.0, 3e-3, "predicted");
    findings.assert_near("regimes_matched", 4.0, 0.0, "calibrated");
    // As the independent implementation has them.
    findings.assert_near("gas_violation_peak", 1.16, 0.02, "predicted");
    findings.assert_near("gas_violation_end", 44.0, 1.0, "predicted");
    findings.assert_near("productivity_bias", -1.15, 0.05, "predicted");
}
