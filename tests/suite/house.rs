//! The heated room, against its publication and its own balances.

use fmuloop::System;

use crate::support::assert_close;
use crate::support::findings::Findings;

#[test]
fn the_baseline_day_matches_the_totals_it_was_calibrated_to() {
    let day = System::open("house-heating-pi").unwrap().run().unwrap();
    assert_close(day.last("meter.energy").unwrap() / 3.6e6, 10.9, 0.109);
    assert_close(day.last("meter.cost").unwrap(), 21.62, 0.2162);
    for &temperature in day.values("house.room_temperature").unwrap() {
        assert_close(temperature, 291.15, 0.01);
    }
}

#[test]
fn the_room_settles_where_its_balances_close() {
    let mut room = System::open("HouseHeating").unwrap();
    room.set("floor_heat", 300.0)
        .unwrap()
        .set("radiator_heat", 200.0)
        .unwrap()
        .set("air_inflow", 0.02)
        .unwrap();
    let end = room.set_stop("30 d").unwrap().set_step("30 d").unwrap().run().unwrap();
    let air = 276.8 + 500.0 / (21.6 + 0.02 * 1005.0);
    assert_close(end.last("room_temperature").unwrap(), air, 1e-6);
    assert_close(end.last("floor_temperature").unwrap(), air + 300.0 / 180.1, 1e-6);
    assert_close(end.last("co2_fraction").unwrap(), 6.16e-4 + 9.02e-6 / 0.02, 1e-12);
    assert_close(
        end.last("air_mass").unwrap(),
        (101_325.0 + 20.0) * 62.5 * 0.02897 / (8.314 * air),
        1e-6,
    );
}

#[test]
fn the_room_gives_the_same_answer_whatever_the_step() {
    let [fine, coarse] = [1.0, 3600.0].map(|step| {
        let mut room = System::open("HouseHeating").unwrap();
        room.set("radiator_heat", "1.5 kW")
            .unwrap()
            .set_stop("1 h")
            .unwrap()
            .set_step(step)
            .unwrap();
        room.run().unwrap().last("room_temperature").unwrap()
    });
    assert!(fine > 295.0);
    assert_close(coarse, fine, 1e-8 * fine);
}

#[test]
fn the_study_meets_its_targets() {
    let findings = Findings::of("house-heating");
    findings.assert_near("pi_cost", 21.62, 0.2162, "calibrated");
}
