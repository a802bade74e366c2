//! What docs/mpc.md promises.

use fmuloop::System;

use crate::support::{assert_close, column, manual, repository};

#[test]
fn wood_and_berrys_column_follows_its_preview_and_rejects_the_feed() {
    let column = || System::open(repository("examples/wood-berry.toml")).unwrap();
    let results = column().run().unwrap();
    let largest = |values: &[f64]| values.iter().fold(0.0, |most, value| value.abs().max(most));
    let [top, bottom] = ["column.y[1]", "column.y[2]"].map(|name| results.values(name).unwrap());
    // The setpoint steps at row 40, and the feed at row 160.
    assert!(top[40] > 0.4 && largest(top) < 1.05, "{top:?}");
    assert!(largest(bottom) < 0.1, "{bottom:?}");
    for row in [159, 300] {
        assert_close(top[row], 1.0, 1e-3);
        assert_close(bottom[row], 0.0, 1e-3);
    }
    let reflux = results.values("mpc.y[1]").unwrap();
    let moves = Vec::from_iter(reflux.windows(2).map(|pair| pair[1] - pair[0]));
    assert_close(largest(&moves), 0.03, 1e-12);

    let mut blind = column();
    let blind = blind.set("mpc.disturbance[1]", 0).unwrap().run().unwrap();
    let upset = largest(&blind.values("column.y[2]").unwrap()[160..]);
    assert!(upset > 3.0 * largest(&bottom[160..]), "{upset}");
}

#[test]
fn the_documented_filter_takes_the_offset_off_a_level() {
    let sandbox = manual::follow("docs/mpc.md");
    let csv = sandbox.ok(&["run", "level.toml", "-o", "-"]);
    assert_close(column(&csv, "tank.y[1]")[100], 1.0, 1e-6);
    assert_close(column(&csv, "filter.load[1]")[100], -0.2, 1e-6);
}
