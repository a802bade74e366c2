//! Dated tables on one calendar, their clock changes, and their gaps.

use jiff::ToSpan;
use jiff::civil::{DateTime, date};

use crate::support::{Sandbox, assert_mentions, column};

/// Runs a `Gain` on a table by the hour, and returns its input and what was said.
fn hourly(table: &str, keys: &str, start: &str, stop: &str) -> (Vec<f64>, String) {
    let sandbox = Sandbox::new();
    sandbox.write("table", table);
    sandbox.write(
        "a.toml",
        format!(
            "[experiment]\nstart = '{start}'\nstop = '{stop}'\nstep = '1 h'\n[components.a]\n\
             model = 'Gain'\ninputs.u = {{ table = 'table', unit = '', {keys} }}"
        ),
    );
    let outcome = sandbox.run(&["run", "a.toml", "-o", "-"]);
    if outcome.status != 0 {
        return (Vec::new(), outcome.stderr);
    }
    for file in ["b.toml", "b.ssp"] {
        sandbox.ok(&["export", "a.toml", "-o", file]);
        assert_eq!(sandbox.ok(&["run", file, "-o", "-"]), outcome.stdout, "{file}");
    }
    (column(&outcome.stdout, "a.y"), outcome.stderr)
}

/// The readings of a Central European clock for each hour of three days around a change.
fn clock(first: DateTime, is_spring: bool) -> Vec<DateTime> {
    let shift = |hour: i64| {
        if hour < 26 + i64::from(!is_spring) {
            0
        } else if is_spring {
            1
        } else {
            -1
        }
    };
    (0..72).map(|hour| first + (hour + shift(hour)).hours()).collect()
}

#[test]
fn a_clock_change_loses_no_row_and_shifts_none_however_the_dates_are_written() {
    type Spelling = fn(DateTime) -> String;
    let spellings: [(&str, Spelling); 4] = [
        ("time,price", |it| it.strftime("%Y-%m-%d %H:%M").to_string()),
        ("Date,Time,price", |it| it.strftime("%d/%m/%Y,%H:%M:%S").to_string()),
        ("timestamp,price", |it| it.strftime("%-m/%-d/%Y %-I:%M %p").to_string()),
        ("MTU (CET/CEST),price", |it| {
            Vec::from_iter([it, it + 1.hour()].map(|it| it.strftime("%d.%m.%Y %H:%M").to_string()))
                .join(" - ")
        }),
    ];
    for (first, is_spring) in
        [(date(2025, 3, 29), true), (date(2025, 10, 25), false), (date(2023, 10, 28), false)]
    {
        let [sunday, monday] = [1, 2].map(|days| (first + days.days()).to_string());
        for (header, spell) in spellings {
            let rows = clock(first.into(), is_spring).into_iter().zip(0..);
            let rows =
                String::from_iter(rows.map(|(time, row)| format!("{},{row}\n", spell(time))));
            let table = format!("{header}\n{rows}");
            let hours = if is_spring { 23 } else { 25 };
            let (day, said) = hourly(&table, "column = 'price'", &sunday, &monday);
            assert_eq!(day, Vec::from_iter((24..=24 + hours).map(f64::from)), "{said}{table}");
            let (after, _) = hourly(&table, "column = 'price'", &monday, "1 h");
            assert_eq!(after[0], f64::from(24 + hours), "{table}");
        }
    }
}

#[test]
fn a_gap_matters_only_within_the_run_and_can_be_bridged() {
    let table = "time,x\n2026-01-10 00:00,0\n2026-01-10 01:00,1\n2026-01-10 02:00,N/A\n2026-01-10 03:00,5\n2026-01-10 04:00,6\n";
    assert_eq!(hourly(table, "column = 'x'", "2026-01-10", "1 h").0, [0.0, 1.0]);
    assert_eq!(hourly(table, "column = 'x'", "2026-01-10 03:00", "1 h").0, [5.0, 6.0]);
    assert_mentions(hourly(table, "column = 'x'", "2026-01-10", "4 h").1, &["table:4", "bridge"]);
    let bridged = |keys| hourly(table, keys, "2026-01-10 02:00", "2 h").0;
    assert_eq!(bridged("column = 'x', gaps = 'bridge'"), [3.0, 5.0, 6.0]);
    assert_eq!(bridged("column = 2, gaps = 'bridge', interpolation = 'hold'"), [1.0, 5.0, 6.0]);
    assert_mentions(hourly(table, "column = 'x'", "2025-01-10", "1 h").1, &["error", "2026-01-10"]);
}

#[test]
fn a_missing_interval_is_a_gap() {
    let table =
        "MTU,x\n10.01.2026 00:00 - 10.01.2026 01:00,1\n10.01.2026 02:00 - 10.01.2026 03:00,2\n";
    assert_mentions(hourly(table, "column = 'x'", "2026-01-10", "3 h").1, &["table:2", "gap"]);
}

#[test]
fn the_order_of_day_and_month_is_asked_for_only_where_it_matters() {
    let table = "time,x\n01/02/2026 00:00,1\n01/02/2026 01:00,2\n";
    assert_eq!(hourly(table, "column = 'x'", "0 s", "1 h").0, [1.0, 2.0]);
    assert_mentions(hourly(table, "column = 'x'", "2026-02-01", "1 h").1, &["day-first"]);
    assert_eq!(
        hourly(table, "column = 'x', dates = 'day-first'", "2026-02-01", "1 h").0,
        [1.0, 2.0]
    );
    assert_eq!(
        hourly(table, "column = 'x', dates = 'month-first'", "2026-01-02", "1 h").0,
        [1.0, 2.0]
    );
}

#[test]
fn a_typical_year_stands_for_any_year_and_runs_on_past_its_end() {
    let mut table = "LOCATION,Nowhere\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n".to_owned();
    for (day, index) in date(2001, 1, 1).series(1.day()).zip(0..365) {
        for hour in 1..=24 {
            let (year, month, day) = (1980 + 7 * day.month() as i16 % 20, day.month(), day.day());
            table +=
                &format!("{year},{month},{day},{hour},60,?,{},0,0,{}\n", hour, 24 * index + hour);
        }
    }
    let hours = |start| hourly(&table, "column = 'atmospheric_station_pressure'", start, "2 h").0;
    assert_eq!(hours("2026-02-01"), [744.0, 745.0, 746.0]);
    assert_eq!(hours("2024-03-01 01:00"), [1417.0, 1418.0, 1419.0]);
    assert_eq!(hours("2030-12-31 23:00"), [8759.0, 8760.0, 1.0]);
    assert_eq!(hours("0 s"), [1.0, 1.0, 2.0]);
}

#[test]
fn tables_of_different_origins_warn_until_a_date_lines_them_up() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "time,u[1]\n2026-01-09,0\n2026-01-12,3\n");
    sandbox.write("b.csv", "time,u[2]\n2026-01-10,10\n2026-01-12,30\n");
    let arguments =
        ["run", "Sum", "--input=a.csv", "--input=b.csv", "--step=1d", "--stop=1d", "-o", "-"];
    let undated = sandbox.run(&arguments);
    assert_eq!(column(&undated.stdout, "y"), [10.0, 21.0]);
    assert_mentions(undated.stderr, &["warning", "2026-01-09", "2026-01-10"]);
    let dated = sandbox.run(&[&arguments[..], &["--start=2026-01-10"]].concat());
    assert_eq!(column(&dated.stdout, "y"), [11.0, 22.0]);
    assert!(!dated.stderr.contains("warning"), "{}", dated.stderr);
}

#[test]
fn hours_are_found_however_an_export_writes_them() {
    let table = |header: &str, row: &dyn Fn(u32) -> String| {
        format!(
            "{header}\n{}",
            String::from_iter((0..4).map(|hour| format!("{};{}\n", row(hour), 10 * hour)))
        )
    };
    for table in [
        table(";Hours;u", &|hour| format!("13-01-2018;0{hour}\u{a0}-\u{a0}0{}", hour + 1)),
        table("Datum;Stunde;u", &|hour| format!("13.01.2018;{hour}")),
        table("Year;Month;Day;Hr;Min;u", &|hour| format!("2018;1;13;{hour};0")),
        table("time;u", &|hour| format!("0 days 0{hour}:00:00")),
    ] {
        let (values, said) = hourly(&table, "column = 'u'", "2018-01-13", "2 h");
        assert_eq!(
            (&values[..], said.contains("warning")),
            (&[0.0, 10.0, 20.0][..], false),
            "{table}{said}"
        );
    }
}

#[test]
fn dates_that_would_be_misread_are_refused_or_warned_of() {
    for (table, cause) in [
        ("Date,HE,u\n2024-01-05,1,1\n2024-01-05,2,2\n2024-01-05,3,3\n", "no time of day"),
        ("date,u\n24/01/05,1\n24/01/06,2\n24/01/07,3\n", "four digits"),
        ("Date,Time,u\n2024-01-05,0,1\n2024-01-05,1,2\n", "taken as seconds"),
        (
            "time,u\n2024-10-27 02:00:00,1\n2024-10-27 02:00:10,2\n2024-10-27 02:00:09,3\n",
            "backwards",
        ),
        (
            "time,area,u\n2024-01-05 00:00,A,1\n2024-01-05 00:00,B,9\n2024-01-05 01:00,A,2\n2024-01-05 01:00,B,8\n",
            "once for each `area`",
        ),
        ("MTU,u\n05.01.2024 00:00,\n05.01.2024 01:00,N/A\n05.01.2024 02:00,3\n", "table:2"),
    ] {
        assert_mentions(hourly(table, "column = 'u'", "2024-01-05", "1 h").1, &[cause]);
    }
}

#[test]
fn rows_for_an_hour_that_the_named_zone_skips_are_dropped() {
    let rows =
        (0..5).map(|hour| format!("26.03.2023 0{hour}:00 - 26.03.2023 0{}:00,{hour}\n", hour + 1));
    let table = format!("MTU (CET/CEST),u\n{}", String::from_iter(rows));
    assert_eq!(hourly(&table, "column = 'u'", "2023-03-26", "3 h").0, [0.0, 1.0, 3.0, 4.0]);
}
