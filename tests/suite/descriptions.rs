//! Model descriptions as other tools write them.

use crate::support::{Sandbox, assert_mentions};

const XML: &str = include_str!("../fixtures/strict.xml");

#[test]
fn flaws_with_a_clear_meaning_are_warnings() {
    let sandbox = Sandbox::new();
    for (old, new, fragments) in [
        ("", "", ["`Outputs` leaves out", "`string_out`"]),
        (r#"index="6""#, r#"index="1""#, ["no outputs are ignored", "`real_in`"]),
        (r#"unit="Celsius""#, r#"unit="ell""#, ["neither defined nor known", "`ell`"]),
        (r#"name="integer_in""#, r#"name="real_in""#, ["share a name", "`real_in`"]),
        (r#"declaredType="Fault""#, r#"declaredType="?""#, ["numbers only", "`fault.kind`"]),
        ("<Integer start", r#"<Integer min="1" start"#, ["outside their bounds", "`integer_in`"]),
        (r#""true""#, r#""True""#, ["Process=\"True\"", "read as \"true\""]),
        (r#""fixed""#, r#""parameter""#, ["read as \"fixed\"", "1 more"]),
        (r#"Reference="2""#, r#"Reference="-1""#, ["\"-1\"", "\"4294967295\""]),
        ("<Integer start", r#"<Integer max="1.#INF" start"#, ["1.#INF", "read as \"INF\""]),
        (r#"guid="1""#, r#"guid="1" numberOfEventIndicators="""#, ["Indicators", "is ignored"]),
    ] {
        sandbox.write("model.xml", XML.replace(old, new));
        let outcome = sandbox.run(&["info", "model.xml"]);
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        assert_mentions(outcome.stderr, &fragments);
    }
}

#[test]
fn mending_leaves_texts_and_empty_dependencies_alone() {
    let sandbox = Sandbox::new();
    let xml = XML
        .replace(r#"dependencies="1""#, r#"dependencies="""#)
        .replace(r#"start="""#, r#"start="True""#);
    sandbox.write("sound.xml", &xml);
    sandbox.write(
        "flawed.xml",
        xml.replace(r#""true""#, r#""TRUE""#).replace(r#""output""#, r#""Output""#),
    );
    let info = |file| sandbox.ok(&["info", file, "--json"]);
    assert_eq!(info("flawed.xml"), info("sound.xml"));
}

#[test]
fn numbers_that_say_nothing_are_passed_over() {
    let sandbox = Sandbox::new();
    let experiment = r#"<DefaultExperiment stopTime="INF" stepSize="NaN"/><ModelVariables>"#;
    let xml = XML
        .replace("<ModelVariables>", experiment)
        .replace("<Real start", r#"<Real min="NaN" start"#);
    let mut system = fmuloop::System::open(sandbox.write("model.xml", xml)).unwrap();
    system.set("fault.time", 1.0).unwrap().check().unwrap();
}

#[test]
fn our_own_descriptions_have_no_flaws() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Pid", "HouseHeating", "-o", "."]);
    for file in ["Pid.fmu", "HouseHeating.fmu"] {
        assert_eq!(sandbox.run(&["info", file]).stderr, "");
    }
}

#[test]
fn a_declared_encoding_is_honoured() {
    let sandbox = Sandbox::new();
    for (label, name) in [("Shift_JIS", "温度"), ("ISO-8859-15", "coût€"), ("windows-1251", "Ток")]
    {
        let xml = XML.replace("UTF-8", label).replace("real_in", name);
        let encoding = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap();
        sandbox.write("model.xml", encoding.encode(&xml).0);
        assert_mentions(sandbox.ok(&["info", "model.xml"]), &[name]);
    }
}
