//! The fuzzy gain scheduler, against inferences worked out from its tables.

use fmuloop::{Simulation, System};

use crate::support::{assert_close, assert_mentions};

/// The two factors of a scheduler for these signals.
fn schedule(scheduler: &mut System, signals: [f64; 2]) -> [f64; 2] {
    let mut simulation = Simulation::new(scheduler.set("u", signals).unwrap()).unwrap();
    ["gain_factor", "integral_time_factor"].map(|name| simulation.get(name).unwrap())
}

#[test]
fn the_scheduler_follows_its_default_rules() {
    let mut scheduler = System::open("FuzzyGainScheduler").unwrap();
    // A cold sorbent gets the highest gain and a long integral time, unless the store is hot.
    assert_eq!(schedule(&mut scheduler, [0.0, -9.0]), [1.5, 1.5]);
    assert_eq!(schedule(&mut scheduler, [0.5, -1.0]), [1.0, 1.0]);
    assert_eq!(schedule(&mut scheduler, [9.0, 9.0]), [0.5, 0.5]);
    // Four rules hold equally: 3, 2, 2, 2 for the gain, and 1, 2, 2, 2 for the integral time.
    for factor in schedule(&mut scheduler, [0.25, -0.75]) {
        assert_close(factor, 1.0 + 0.1 * f64::ln(0.625 / 0.375), 1e-12);
    }
    assert_eq!(schedule(scheduler.set("enabled", false).unwrap(), [0.0, -9.0]), [1.0, 1.0]);
}

#[test]
fn the_scheduler_takes_other_sets_and_rules_and_checks_them() {
    let mut scheduler = System::open("FuzzyGainScheduler").unwrap();
    scheduler.set("row_sets", [0]).unwrap().set("column_sets", [0, 10]).unwrap();
    assert_mentions(
        scheduler.run().unwrap_err(),
        &["gain_rules is 5 by 5, but the sets make it 1 by 2"],
    );
    scheduler.set("gain_rules", [[1, 3]]).unwrap().set("integral_time_rules", [[1, 4]]).unwrap();
    assert_mentions(scheduler.run().unwrap_err(), &["integral_time_rules holds 4"]);
    scheduler.set("integral_time_rules", [[1, 2]]).unwrap().set("output_shape", "linear").unwrap();
    assert_eq!(schedule(&mut scheduler, [7.0, 2.5]), [0.75, 1.375]);
    let crossed = scheduler.set("lowest_gain", 2.0).unwrap().run().unwrap_err();
    assert_mentions(crossed, &["lowest_gain (2) is above highest_gain (1.5)"]);
}
