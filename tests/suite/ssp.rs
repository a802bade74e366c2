//! SSP files: other tools' are read by the standard's rules, and ours come back unchanged.

use std::io::Read;

use crate::foreign::{archive, with_strict_fmu};
use crate::support::{Sandbox, assert_close, assert_mentions, column};

const NESTED: &str = include_str!("../fixtures/nested.ssd");
const SSD: &str = "SystemStructure.ssd";

fn with_gain() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Gain", "-o", "resources"]);
    sandbox
}

fn description(system: &str) -> String {
    format!(
        r#"<SystemStructureDescription version="1.0" name="s"><System name="s">{system}</System></SystemStructureDescription>"#
    )
}

/// Packs the files of a package again, with one replacement in its description.
fn edit(sandbox: &Sandbox, package: &str, old: &str, new: &str) {
    let mut zip =
        zip::ZipArchive::new(std::fs::File::open(sandbox.path(package)).unwrap()).unwrap();
    let files = Vec::from_iter((0..zip.len()).map(|index| {
        let (mut entry, mut content) = (zip.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut content).unwrap();
        let name = entry.name().unwrap().to_string();
        if name == SSD {
            let text = String::from_utf8(content).unwrap();
            assert_mentions(&text, &[old]);
            content = text.replace(old, new).into_bytes();
        }
        (name, content)
    }));
    let files = Vec::from_iter(files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice())));
    sandbox.write("edited.ssp", archive(&files));
}

#[test]
fn every_built_in_system_comes_back_with_identical_results() {
    let sandbox = Sandbox::new();
    for (name, _) in fmuloop_models::SYSTEMS {
        let info: serde_json::Value =
            serde_json::from_str(&sandbox.ok(&["info", name, "--json"])).unwrap();
        let time = |key: &str| info["experiment"][key].as_f64().unwrap();
        let stop = time("stop").min(time("start") + 60.0 * time("step")).to_string();
        sandbox.ok(&["export", name, "--stop", &stop, "-o", "system.ssp"]);
        let packed = sandbox.ok(&["run", "system.ssp", "-o", "-"]);
        assert!(packed == sandbox.ok(&["run", name, "--stop", &stop, "-o", "-"]), "{name} differs");
    }
}

const EVERYTHING: &str = r#"
description = "Two lines,\n<and> & \"marks\""

[experiment]
start = 0.2
stop = 1
step = 0.1
algorithm = "jacobi"
tolerance = 1e-5
record = ["*.*_out", "lag.heat", "lag.y", "gain.y"]
record_interval = 0.2

[components.house]
model = "HouseHeating"

[components.foreign]
fmu = "strict.fmu"
step = 0.2
parameters = { fault.time = 5, fault.kind = "fail" }
inputs = { real_in = { from = "house.room_temperature", factor = 3, offset = 0.1 }, integer_in = -3, boolean_in = true, string_in = 'a "<b>"' }

[components.lag]
model = "FirstOrder"
names = { heat = "u" }
inputs = { heat = { table = "day.csv", column = "power", interpolation = "hold" } }

[components.gain]
model = "Gain"
inputs = { gain = "lag.y", u = 7 }
"#;

fn with_everything() -> Sandbox {
    let sandbox = with_strict_fmu();
    sandbox.write("day.csv", "time;power [kW]\n0;1\n0,5;2\n1;4\n");
    sandbox.write("all.toml", EVERYTHING);
    let exported = sandbox.run(&["export", "all.toml", "-o", "all.ssp"]);
    assert_mentions(
        exported.stderr,
        &[
            "only fmuloop will drive `lag.heat`",
            "OMSimulator 2.1.3 drops the factor and offset of the wire to `foreign.real_in`",
            "to the parameter `gain.gain`",
        ],
    );
    sandbox
}

#[test]
fn a_package_holds_all_that_a_system_file_says() {
    let sandbox = with_everything();
    let expected = sandbox.ok(&["run", "all.toml", "-o", "-"]);
    for file in ["day.csv", "strict.fmu"] {
        std::fs::remove_file(sandbox.path(file)).unwrap();
    }
    assert_eq!(sandbox.ok(&["run", "all.ssp", "-o", "-"]), expected);
    sandbox.ok(&["export", "all.ssp", "-o", "again.ssp"]);
    assert_eq!(sandbox.ok(&["run", "again.ssp", "-o", "-"]), expected);
    assert_mentions(
        sandbox.ok(&["info", "all.ssp"]),
        &["Two lines,\n<and> & \"marks\"", "all.ssp/resources/0002_strict.fmu"],
    );
    sandbox.fails(&["export", "all.ssp", "-o", "back.toml"], 2, &["unzip the package"]);
}

#[test]
fn components_keep_their_order() {
    let sandbox = Sandbox::new();
    let plain = ["a", "b", "c", "d"].map(|name| format!("{name}.model = 'Gain'\n")).concat();
    let long = "long".repeat(30);
    sandbox.write(
        "s.toml",
        format!("[components]\n{plain}e = {{ model = 'Gain', names.{long} = 'u' }}"),
    );
    sandbox.ok(&["export", "s.toml", "-o", "s.ssp"]);
    assert!(sandbox.ok(&["run", "s.ssp", "-o", "-"]).starts_with("time,a.y,b.y,c.y,d.y,e.y\n"));
}

#[test]
fn edits_by_other_tools_count_and_our_annotation_is_checked() {
    let sandbox = with_everything();
    edit(&sandbox, "all.ssp", r#"value="7""#, r#"value="14""#);
    let gain = |target| column(&sandbox.ok(&["run", target, "-o", "-"]), "gain.y")[4];
    assert!(gain("all.ssp") > 0.0);
    assert_eq!(gain("edited.ssp"), 2.0 * gain("all.ssp"));
    for (old, new, message) in [
        ("resources/table1.csv", "../day.csv", "points outside the package"),
        (r#"ssp" version="1""#, r#"ssp" version="2""#, "only version 1"),
    ] {
        edit(&sandbox, "all.ssp", old, new);
        sandbox.fails(&["check", "edited.ssp"], 2, &[message]);
    }
}

#[test]
fn values_pass_through_mappings_units_and_nested_systems() {
    let sandbox = with_gain();
    sandbox.write("nested.ssd", NESTED);
    let csv = sandbox.ok(&["run", "nested.ssd", "-o", "-"]);
    assert_eq!(column(&csv, "time"), [1.0, 1.5, 2.0]);
    // 2 km + 500 m is half a league, which is doubled and raised by 1, and then tripled.
    for (name, expected) in [("source.y", 2500.0), ("inner_amplifier.y", 6.0), ("sink.y", 60.0)] {
        assert_close(column(&csv, name)[2], expected, 1e-12);
    }
    let suppressed = r#"endConnector="in" suppressUnitConversion="true""#;
    sandbox.write("raw.ssd", NESTED.replace(r#"endConnector="in""#, suppressed));
    assert_eq!(column(&sandbox.ok(&["run", "raw.ssd", "-o", "-"]), "sink.y")[2], 150_030.0);
}

#[test]
fn sets_mappings_and_systems_may_lie_in_other_files() {
    let sandbox = with_gain();
    let set = |parameters: &[(&str, &str)]| {
        let entries = parameters
            .iter()
            .map(|(name, value)| format!(r#"<Parameter name="{name}">{value}</Parameter>"#));
        format!(
            "<ParameterSet><Parameters>{}</Parameters></ParameterSet>",
            String::from_iter(entries)
        )
    };
    sandbox.write("resources/nested.ssd", NESTED.replace("resources/", ""));
    let (one, two) = (r#"<Real value="1"/>"#, r#"<Int32 value="2"/>"#);
    sandbox
        .write("first.ssv", set(&[("part.inner.k", one), ("part.sink.gain", two), ("typo", one)]));
    sandbox.write("second.ssv", set(&[("mode", two), ("part.sink.gain", one)]));
    sandbox.write(
        "second.ssm",
        r#"<ParameterMapping><MappingEntry source="mode" target="part.inner.k">
        <IntegerMappingTransformation><MapEntry source="2" target="5"/></IntegerMappingTransformation>
        </MappingEntry></ParameterMapping>"#,
    );
    let system = r#"<ParameterBindings><ParameterBinding source="first.ssv"/>
        <ParameterBinding source="second.ssv"><ParameterMapping source="second.ssm"/></ParameterBinding>
        </ParameterBindings><Elements>
        <Component name="part" type="application/x-ssp-definition" source="resources/nested.ssd"/></Elements>"#;
    sandbox.write("outer.ssd", description(system));
    let outcome = sandbox.run(&["run", "outer.ssd", "-o", "-"]);
    assert_mentions(outcome.stderr, &["`typo` matches no variable"]);
    assert_close(column(&outcome.stdout, "part_sink.y")[1], 2.0 * 5.0 * 10.0 * 2.0, 1e-12);
}

fn bindings(parameters: &str, mapping: &str) -> String {
    format!(
        "<ParameterBindings><ParameterBinding><ParameterValues><ParameterSet><Parameters>{parameters}\
        </Parameters></ParameterSet></ParameterValues>{mapping}</ParameterBinding></ParameterBindings>"
    )
}

#[test]
fn a_value_goes_to_every_variable_of_its_name_and_others_may_be_of_any_type() {
    let sandbox = with_gain();
    let values = bindings(
        r#"<Parameter name="b.c.u"><Real value="3"/></Parameter>
        <Parameter name="array"><Real value="1 2"/><Dimension size="2"/></Parameter>"#,
        "",
    );
    let gain = |name| format!(r#"<Component name="{name}" source="resources/Gain.fmu"/>"#);
    let inner = format!(r#"<System name="b"><Elements>{}</Elements></System>"#, gain("c"));
    let system = format!("{values}<Elements>{inner}{}</Elements>", gain("b.c"));
    sandbox.write("puns.ssd", description(&system));
    let csv = sandbox.ok(&["run", "puns.ssd", "-o", "-"]);
    assert_eq!([column(&csv, "b_c.y")[0], column(&csv, "b_c_2.y")[0]], [3.0, 3.0]);
}

#[test]
fn an_enumeration_value_is_the_name_of_an_item() {
    let sandbox = Sandbox::new();
    let xml = include_str!("../fixtures/strict.xml").replace(r#"name="end""#, r#"name="1""#);
    let binaries = ["linux64/strict.so", "win64/strict.dll", "darwin64/strict.dylib"]
        .map(|name| format!("binaries/{name}"));
    let mut files = vec![("modelDescription.xml", xml.as_bytes())];
    files.extend(binaries.iter().map(|name| (name.as_str(), &b""[..])));
    sandbox.write("a.fmu", archive(&files));
    let write = |mapping| {
        let value = r#"<Parameter name="fault.kind"><Enumeration value="1"/></Parameter>"#;
        let values = bindings(value, mapping);
        let component = format!(r#"<Component name="a" source="a.fmu">{values}</Component>"#);
        sandbox.write("a.ssd", description(&format!("<Elements>{component}</Elements>")));
    };
    write("");
    assert_mentions(sandbox.ok(&["info", "a.ssd", "--json"]), &[r#""fault.kind": 2"#]);
    write(
        r#"<ParameterMapping><ParameterMapping><MappingEntry source="fault.kind" target="fault.kind">
        <IntegerMappingTransformation/></MappingEntry></ParameterMapping></ParameterMapping>"#,
    );
    sandbox.fails(&["check", "a.ssd"], 2, &["this table maps numbers"]);
}

#[test]
fn text_that_xml_cannot_hold_is_not_exported() {
    let sandbox = with_strict_fmu();
    let export = ["export", "strict.fmu", "--set", "string_in=a\u{7}", "-o", "a.ssp"];
    sandbox.fails(&export, 2, &["XML cannot hold"]);
}

#[test]
fn mistakes_are_shown_at_their_lines() {
    let sandbox = with_gain();
    for (old, new, fragments) in [
        (r#"version="2.0" name="nested""#, r#"version="3.0""#, &["SSP 3.0", "bad.ssd:2"][..]),
        (
            r#"endConnector="gain""#,
            r#"endConnector="gian""#,
            &["did you mean `gain`", "bad.ssd:57"],
        ),
        (r#"endConnector="gain""#, r#"endConnector="u""#, &["`inner.amplifier.u` is driven twice"]),
        (r#"endConnector="gain""#, r#"endConnector="y""#, &["both ends give a value"]),
        (r#"endElement="sink""#, r#"endElement="sinc""#, &["no element `sinc`", "`sink`"]),
        (r#"unit="km""#, r#"unit="kg""#, &["kg does not convert to m", "bad.ssd:13"]),
        (r#"factor="10""#, r#"factor="1,5""#, &["factor=\"1,5\" is no finite number"]),
        (r#"name="sink""#, r#"name="sink" implementation="ScheduledExecution""#, &["asks for Sch"]),
        ("resources/G%61in.fmu", "#inner", &["within the file", "bad.ssd:53"]),
        (r#"value="3""#, r#"value="INF""#, &["no finite number", "bad.ssd:14"]),
        ("</ssd:SystemStructureDescription>", "", &["never closed"]),
    ] {
        sandbox.write("bad.ssd", NESTED.replace(old, new));
        sandbox.fails(&["check", "bad.ssd"], 2, fragments);
    }
}

#[test]
fn absent_fmus_are_the_only_errors_of_a_sound_description() {
    let sandbox = Sandbox::new();
    let proxy = "proxyfmu://localhost?file=resources/G%61in";
    sandbox.write("nested.ssd", NESTED.replace("resources/G%61in", proxy));
    let report = sandbox.run(&["check", "nested.ssd"]).stderr;
    assert_eq!(report.matches("error: resources/Gain.fmu is missing").count(), 3, "{report}");
    assert_eq!(report.matches("error").count() + report.matches("warning").count(), 3, "{report}");
}

#[test]
fn nothing_leads_out_of_a_package() {
    let sandbox = with_gain();
    let absolute = sandbox.path("resources/Gain.fmu").display().to_string();
    let uri = format!("file://{absolute}");
    for source in ["../resources/Gain.fmu", "a/%2e%2e/..\\resources/Gain.fmu", &absolute, &uri] {
        let ssd = NESTED.replace("resources/Gain.fmu", source);
        sandbox.write("bad.ssp", archive(&[(SSD, ssd.as_bytes())]));
        sandbox.fails(&["check", "bad.ssp"], 2, &["points outside the package"]);
    }
    sandbox.write("bad.ssp", archive(&[(SSD, NESTED.as_bytes()), ("../stray", b"")]));
    sandbox.fails(&["check", "bad.ssp"], 2, &["`../stray` points outside"]);
    assert!(!sandbox.path("stray").exists());
}

#[test]
fn a_description_cannot_include_itself_for_ever() {
    let sandbox = Sandbox::new();
    let include = |name| {
        format!(
            r#"<Component name="{name}" type="application/x-ssp-definition" source="self.ssd"/>"#
        )
    };
    let elements = format!("<Elements>{}{}</Elements>", include("a"), include("b"));
    sandbox.write("self.ssd", description(&elements));
    sandbox.fails(&["check", "self.ssd"], 2, &["nested more than 16 deep"]);
}
