use crate::{STEP, assert_close, block};

#[test]
fn static_blocks_give_values_worked_out_by_hand() {
    let curve = "table = [[0, 10], [2, 20], [3, 0]]";
    let grid = "row_points = [0, 2]; column_points = [0, 1, 3]; table = [[0, 1, 3], [10, 21, 43]]";
    for (name, settings, output, expected) in [
        ("Gain", "gain = -2; u = 4", "y", -8.0),
        ("Sum", "weights = [2, -1]; offset = 0.5; u[1] = 3; u[2] = 4; u[8] = 10", "y", 12.5),
        ("Product", "u[1] = 3; u[5] = -2", "y", -6.0),
        ("Divide", "dividend = 3; divisor = -4", "y", -0.75),
        ("Minimum", "u[1] = 3; u[2] = 2", "y", 2.0),
        ("Maximum", "u[1] = -3; u[7] = -2", "y", -2.0),
        ("Switch", "condition = 1; when_true = 5; when_false = 6", "y", 5.0),
        ("Switch", "when_true = 5; when_false = 6", "y", 6.0),
        ("And", "u[1] = 1; u[2] = 1", "y", 1.0),
        ("And", "u[1] = 1; u[2] = 0", "y", 0.0),
        ("Or", "u[1] = 0; u[2] = 1", "y", 1.0),
        ("Or", "u[1] = 0", "y", 0.0),
        ("Not", "u = 1", "y", 0.0),
        ("Not", "u = 0", "y", 1.0),
        ("Lookup1D", &format!("{curve}; u = 2.25"), "y", 15.0),
        ("Lookup1D", &format!("{curve}; u = -1"), "y", 10.0),
        ("Lookup1D", &format!("{curve}; u = 9"), "y", 0.0),
        // The grid is 5·a + b + 5·a·b, which bilinear interpolation gives exactly.
        ("Lookup2D", &format!("{grid}; u[1] = 0.5; u[2] = 2.5"), "y", 11.25),
        ("Lookup2D", &format!("{grid}; u[1] = 7; u[2] = -1"), "y", 10.0),
        ("Saturation", "upper_limit = 2; u = 3", "y", 2.0),
        ("Saturation", "u = -0.5", "y", -0.5),
        ("DeadZone", "u = 0.9", "y", 0.0),
        ("DeadZone", "u = -3", "y", -2.0),
        ("Quantizer", "interval = 0.25; u = -0.4", "y", -0.5),
        ("SplitRange", "split = 0.4; u = 0.1", "first", 0.75),
        ("SplitRange", "split = 0.4; u = 0.1", "second", 0.0),
        ("SplitRange", "split = 0.4; u = 0.7", "first", 0.0),
        ("SplitRange", "split = 0.4; second_to = 10; u = 0.7", "second", 5.0),
        ("GainSchedule", "table = [[0, 1, 10, 0], [4, 3, 30, 2]]; u = 1", "gain_factor", 1.5),
        (
            "GainSchedule",
            "table = [[0, 1, 10, 0], [4, 3, 30, 2]]; u = 1",
            "integral_time_factor",
            15.0,
        ),
        (
            "GainSchedule",
            "table = [[0, 1, 10, 0], [4, 3, 30, 2]]; u = 5",
            "derivative_time_factor",
            2.0,
        ),
    ] {
        let mut block = block(name, settings);
        assert_close(block.get(output).unwrap(), expected, 1e-14);
        assert_close(block.step(STEP).unwrap().get(output).unwrap(), expected, 1e-14);
    }
}

#[test]
fn compare_knows_its_four_relations_also_between_steps() {
    let relations: [fn(&f64, &f64) -> bool; 4] = [f64::gt, f64::ge, f64::lt, f64::le];
    for (relation, holds) in (1..).zip(relations) {
        let mut compare = block("Compare", &format!("relation = {relation}; threshold = 2"));
        for u in [1.0, 2.0, 3.0, 2.0] {
            let answer = compare.step(STEP).unwrap().set("u", u).unwrap().get("y").unwrap();
            assert_eq!(answer, f64::from(holds(&u, &2.0)), "relation {relation}, u = {u}");
        }
    }
}
