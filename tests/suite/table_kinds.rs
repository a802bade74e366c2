//! The tables of loggers, exchanges and other simulators. The interop tests cover binary ones.

use crate::support::{Sandbox, assert_close, assert_mentions, column};

/// The input of a `Gain` every half hour for two hours.
fn read(table: &str, keys: &str) -> Result<Vec<f64>, String> {
    let sandbox = Sandbox::new();
    sandbox.write("table", table);
    let input = format!("inputs.u = {{ table = 'table', {keys} }}");
    sandbox.write("a.toml", format!("[components.a]\nmodel = 'Gain'\n{input}"));
    let outcome = sandbox.run(&["run", "a.toml", "--stop=2h", "--step=30min", "-o", "-"]);
    if outcome.status == 0 { Ok(column(&outcome.stdout, "a.y")) } else { Err(outcome.stderr) }
}

#[track_caller]
fn assert_reads(table: &str, keys: &str, expected: [f64; 5]) {
    let values = read(table, keys).unwrap_or_else(|error| panic!("{error}{table}"));
    values.into_iter().zip(expected).for_each(|(it, expected)| assert_close(it, expected, 1e-9));
}

#[test]
fn a_log_reads_however_it_was_saved() {
    for (table, keys) in [
        ("Time (sec), Q1 (%), T1\n0, 0, 1\n7200, 0, 5\n", "column = 't1'"),
        (",Time,T1\n0,0,1\n1,7200,5\n", "column = 'T1'"),
        ("\"time\",\"T1\"\n\"1\",0,1\n\"2\",7200,5\n", "column = 'T1'"),
        ("0,1\n7200,5\n", "column = 2"),
        ("  0.0   1.0\n  2.0   5.0\n", "column = 2, time_unit = 'h'"),
        ("n;elapsed;T1\n1;0;1\n2;120;5\n", "column = 'T1', time = 'elapsed', time_unit = 'min'"),
        ("Date;Time;T1\n31.12.2025;23:00;1\n01.01.2026;01:00;5\n", "column = 'T1'"),
        ("time,T1\n23:00:00,1\n01:00:00,5\n", "column = 'T1'"),
        ("year,month,day,hour,T1\n2026,1,9,23,1\n2026,1,10,1,5\n", "column = 'T1'"),
        ("time,\"mass, g\"\n0,1000\n7200,5000\n", "column = 'mass'"),
        ("time,mass [g]\n0,1000\n7200,5000\n", "column = 'Mass [g]'"),
        ("time,mass\n0,1000\n7200,5000\n", "column = 'mass', unit = 'g'"),
        (
            "#1\n# Made up\ndouble a(1,2)\n0 9\ndouble b(2,3)\n0 0 1\n7200, 0; 5\n",
            "column = 3, sheet = 'b'",
        ),
        (
            "LabVIEW Measurement\t\nDate\t2026/01/10\nTime\t10:00:00\n***End_of_Header***\n\n\
             Time\t10:00:00\t\nX0\t0\n***End_of_Header***\nX_Value\tT1\tComment\n0\t1\n7200\t5\n",
            "column = 'T1'",
        ),
    ] {
        assert_reads(table, keys, [1.0, 2.0, 3.0, 4.0, 5.0]);
    }
}

#[test]
fn prices_hold_for_their_intervals_and_are_per_megawatt_hour() {
    for (table, column) in [
        (
            "\"MTU (CET/CEST)\",\"Day-ahead Price [EUR/MWh]\",\"Currency\",\"BZN|NO1\"\n\
             \"10.01.2026 00:00 - 10.01.2026 01:00\",\"-36\",\"EUR\"\n\
             \"10.01.2026 01:00 - 10.01.2026 02:00\",\"72\",\"EUR\"\n",
            "Day-ahead Price",
        ),
        (
            "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR)\n\
             10.01.2026 00:00:00;10.01.2026 01:00:00;-36\n10.01.2026 01:00:00;10.01.2026 02:00:00;72\n",
            "NO1 Price",
        ),
    ] {
        assert_reads(
            table,
            &format!("column = '{column}', factor = 1e8"),
            [-1.0, -1.0, 2.0, 2.0, 2.0],
        );
    }
}

#[test]
fn weather_begins_at_one_o_clock_and_its_radiation_is_the_mean_of_the_hour_before() {
    let epw = "LOCATION,Nowhere\nDATA PERIODS,1,1,Data,Sunday,1/1,1/1\n\
               1999,1,1,1,0,?,10,0,0,0,0,0,0,100\n1999,1,1,2,0,?,12,99.9,0,0,0,0,0,200\n\
               1999,1,1,3,0,?,0,0,0,0,0,0,0,300\n";
    let tmy3 = "1,NOWHERE,XX,-5,0,0,0\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Dew-point (C)\n\
                01/01/1988,01:00,100,10,0\n01/01/1988,02:00,200,12,-9900\n01/01/1988,03:00,300,0,0\n";
    for (table, [dry, sun, dew]) in [
        (epw, ["Dry Bulb Temperature", "Global Horizontal Radiation", "Dew Point Temperature"]),
        (tmy3, ["Dry-bulb", "GHI", "Dew-point"]),
    ] {
        let key = |name| format!("column = '{name}'");
        assert_reads(table, &key(dry), [283.15, 283.15, 283.15, 284.15, 285.15]);
        assert_reads(table, &key(sun), [100.0, 100.0, 150.0, 200.0, 250.0]);
        assert_mentions(read(table, &key(dew)).unwrap_err(), &["table:4", "gap"]);
    }
}

#[test]
fn a_damaged_or_unclear_table_is_refused_with_its_cause() {
    for (table, cause) in [
        ("#1\ndouble a(3,2)\n0 1\n1 2\n", "declared as 3 by 2"),
        ("#1\ndouble a(1,2)\n0 1\ndouble b(1,2)\n0 1\n", "`sheet`"),
        ("LOCATION,Nowhere\n1999,1,1,1,0,?,10\n", "DATA PERIODS"),
        ("PK\u{3}\u{4}broken", "no workbook"),
        ("PAR1broken", "no Parquet"),
        ("MATLAB 5.0 MAT-file", "save -v4"),
        ("\0\0\0\0\x7f\x7f\x7f\x7f\x7f\x7f\x7f\x7f\0\0\0\0\u{2}\0\0\0a\0", "cut short"),
    ] {
        assert_mentions(read(table, "column = 2").unwrap_err(), &["table", cause]);
    }
}

#[test]
fn cells_may_name_items_and_a_column_that_matches_nothing_is_only_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "Time,CONDITION,operator\n0,false,on duty\n1,TRUE,\n");
    let outcome = sandbox.run(&[
        "run",
        "Switch",
        "--input=a.csv",
        "--stop=1",
        "--step=1",
        "--record=condition",
        "-o",
        "-",
    ]);
    assert_eq!(column(&outcome.stdout, "condition"), [0.0, 1.0]);
    assert_mentions(outcome.stderr, &["warning", "`operator`"]);
    sandbox.fails(&["run", "Gain", "--input=a.csv"], 2, &["CONDITION"]);
}
