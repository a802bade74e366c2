//! Input tables as people save them.

use fmuloop::System;

use crate::support::{Sandbox, assert_close, assert_mentions};

/// The room's outdoor temperature at 0, 30, 60, 90 and 120 minutes.
fn read(content: impl AsRef<[u8]>) -> fmuloop::Result<Vec<f64>> {
    let (sandbox, mut room) = (Sandbox::new(), System::open("HouseHeating")?);
    room.drive_from(sandbox.write("weather.csv", content))?.record(["outdoor_temperature"])?;
    Ok(room.set_stop("2 h")?.set_step("30 min")?.run()?.values("outdoor_temperature")?.to_vec())
}

const CLEAN: &str = "time,outdoor_temperature\n0,273.15\n3600,275.65\n3600,283.15\n7200,284.15\n";

#[test]
fn every_ordinary_form_gives_the_same_signal() {
    let utf16: Vec<u8> =
        format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms: [&[u8]; 15] = [
        CLEAN.as_bytes(),
        &utf16,
        b"# time,outdoor_temperature\n0,273.15\n3600,275.65\n3600,283.15\n7200,284.15\n",
        b"time,outdoor_temperature\n# time, in s\n0,273.15\n#\n3600,275.65\n# a step\n3600,283.15\n7200,284.15\n",
        b"\"time\", \"outdoor_temperature\"\n\"s\", \"degC\"\n\"0\", \"0\"\n3600, \"2.5\"\n\n3600, 10\n7200, 11\n",
        b"time;outdoor_temperature [degC];;\n;;;\n;\xb0C;;\n0;0;;\n3600;2,5;;\n3600;10;;\n7200;11;;\n;;;\n",
        b"\xef\xbb\xbf\"Time\",\"outdoor_temperature\",\r\n0,273.15,\r\n,,\r\n3600,275.65,\r\n3600,283.15,\r\n7200,284.15,",
        b"time,outdoor_temperature\r0,273.15\r3600,275.65\r3600,283.15\r7200,284.15\r",
        b"TIME;outdoor_temperature [\xb0C]\n0;0\n3600;2,5\n3600;10\n7200;11\n",
        b"Weather, station 7\n\ntime\toutdoor_temperature\n[h]\t[degC]\n0\t0\n1\t2.5\n1\t10\n2\t11\n",
        b" outdoor_temperature (degC) , time [min] \n 0 , 0 \n 2.5 , 60 \n 10 , 60 \n 11 , 120 \n",
        b"time,outdoor_temperature[degC]\n0,0\n3600,\"2,5\"\n3600,10\n7200,11\n",
        b"sep=;\n# logger 3\ntime;outdoor_temperature\ns;K\n0;273.15\n3.6e3;275.65\n3600;283.15\n7200;284.15\n",
        b"time,outdoor_temperature [degC]\n2024-12-31 23:00,0\n2025-01-01T00:00:00,2.5\n2025-01-01,10\n2025-01-01 01:00:00.0,11\n",
        b"time,outdoor_temperature [degC]\n2024-03-31T01:00+01:00,0\n2024-03-31T03:00+02:00,2.5\n2024-03-31T01:00Z,10\n2024-03-31T02:00Z,11\n",
    ];
    for form in forms {
        let signal =
            read(form).unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(form)));
        for (actual, expected) in signal.into_iter().zip([273.15, 274.4, 283.15, 283.65, 284.15]) {
            assert_close(actual, expected, 1e-10);
        }
    }
}

#[test]
fn anything_doubtful_gets_its_line_and_cause() {
    for (content, line, cause) in [
        ("time,floor_heat\n0,1\n\n\n5,\n", ":5", "`floor_heat` has a gap here"),
        ("time,floor_heat\n0,1\n5,2\n4,3\n", ":4", "time runs backwards"),
        ("title\ntime,flor_heat\n0,1\n", ":2", "did you mean `floor_heat`?"),
        ("time,floor_heat\n0,1,5\n", ":2", "has no heading"),
        ("time,floor_heat\n0,1\n#REF!,2\n9,3\n", ":3", "`#REF!` under `time`"),
        ("floor_heat,time\n1,0\n#N/A,2\n", ":3", "`#N/A` under `floor_heat`"),
        ("time,floor_heat\n#####,1\n2024-01-01,3\n", ":2", "`#` and a space"),
        ("time,floor_heat\n,1\n5,2\n", ":2", "the cell for `time` is empty"),
        ("time,floor_heat\n0,1\n# a,\"b\n5,2\n", ":3", "not closed"),
        ("time,floor_heat\n0,1\ntrue,2\n", ":3", "neither a number nor a date"),
        ("time [h],floor_heat\nmin,W\n0,1\n", ":2", "both in h and in min"),
        ("time [d],floor_heat\n0,1\n1e308,1\n", ":3", "too large"),
        ("date,floor_heat\n45304.5,1\n", ":2", "holds numbers, not dates"),
        ("time,floor_heat,note\n0,1,\"a\n5,2,b\n", ":2", "not closed"),
        ("time,floor_heat\n0,NaN\n", ":2", "not a finite number"),
        ("time,floor_heat\n0,\"1,500\"\n", ":2", "thousands separator"),
        ("time;floor_heat\n0;1,5\n1;1.500\n", ":3", "another decimal mark"),
        ("time,floor_heat\n01/02/2024,1\n01/03/2024,2\n", ":2", "day or the month"),
        ("time,floor_heat [kg]\n0,1\n", ":1", "does not convert"),
        ("time,air_inflow\n0,0\n1,-1\n", ":3", "below its minimum"),
        ("time,floor_heat,floor_heat\n0,1,2\n", ":1", "two columns"),
        ("time,volume\n0,1\n", ":1", "cannot be driven"),
        ("time,floor_heat\n", ":1", "no rows"),
        ("x,floor_heat\n0,1\n", ":", "no header with a column `time`"),
    ] {
        assert_mentions(read(content).unwrap_err(), &[&format!("weather.csv{line}"), cause]);
    }
}

#[test]
fn a_column_that_is_not_used_may_hold_anything() {
    let sandbox = Sandbox::new();
    sandbox.write("log.csv", "time,remark,u\n0,started,1\n1,,3\n");
    let open = |column| {
        let inputs = format!("inputs.u = {{ table = 'log.csv', column = '{column}' }}");
        System::open(sandbox.write("a.toml", format!("[components.a]\nmodel = 'Gain'\n{inputs}")))
    };
    assert_eq!(open("u").unwrap().set_stop(1).unwrap().run().unwrap().last("a.y").unwrap(), 3.0);
    assert_mentions(
        open("remark").unwrap().run().unwrap_err(),
        &["log.csv:2", "`started` under `remark`"],
    );
}

#[test]
fn a_column_can_fill_a_table_parameter() {
    let sandbox = Sandbox::new();
    sandbox.write("prices.csv", "time [h];price [USD/kWh]\n0;3,6\n1;7,2\n");
    let source =
        "model = 'TimeTable'\nparameters.table = { table = 'prices.csv', column = 'price' }";
    let system =
        System::open(sandbox.write("system.toml", format!("[components.price]\n{source}")));
    let results =
        system.unwrap().set_stop("30 min").unwrap().set_step("30 min").unwrap().run().unwrap();
    assert_close(results.last("price.y").unwrap(), 1.5e-6, 1e-18);
}
