//! A system's own ports, from a system file and from an SSP's top connectors.

use fmuloop::{Simulation, System};
use serde_json::Value as Json;

use crate::support::{Sandbox, assert_close, assert_mentions, column};

/// result = 1000 · (2 · demand + 1), and `length` is that gain's output, taken to be in km.
const RIG: &str = r#"<SystemStructureDescription version="1.0" name="rig"><System name="rig">
<Connectors>
  <Connector name="demand" kind="input"><Real/></Connector>
  <Connector name="result" kind="output"><Real/></Connector>
  <Connector name="length" kind="output"><Real unit="m"/></Connector>
  <Connector name="k" kind="parameter"><Real/></Connector>
  <Connector name="idle" kind="input"><Real/></Connector>
</Connectors>
<Elements><Component name="gain" source="Gain.fmu">
  <Connectors><Connector name="y" kind="output"><Real unit="km"/></Connector></Connectors>
</Component></Elements>
<Connections>
  <Connection startConnector="demand" endElement="gain" endConnector="u"><LinearTransformation factor="2" offset="1"/></Connection>
  <Connection startElement="gain" startConnector="y" endConnector="result"><LinearTransformation factor="1000"/></Connection>
  <Connection startElement="gain" startConnector="y" endConnector="length"/>
  <Connection startConnector="k" endElement="gain" endConnector="gain"/>
</Connections></System></SystemStructureDescription>"#;

fn json(sandbox: &Sandbox, command: &str) -> Json {
    serde_json::from_str(&sandbox.ok(&Vec::from_iter(command.split(' ').chain(["--json"]))))
        .unwrap()
}

#[test]
fn top_connectors_are_ports_and_survive_export() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Gain", "-o", "."]);
    sandbox.write("rig.ssd", RIG);
    sandbox.ok(&["export", "rig.ssd", "-o", "rig.toml"]);
    sandbox.ok(&["export", "rig.toml", "-o", "rig.ssp"]);
    let package = std::fs::File::open(sandbox.path("rig.ssp")).unwrap();
    zip::ZipArchive::new(package).unwrap().extract(sandbox.path("")).unwrap();
    let foreign = sandbox.read("SystemStructure.ssd").replace("org.fmuloop", "org.other");
    sandbox.write("foreign.ssd", foreign);

    let ports = json(&sandbox, "info rig.ssd")["ports"].take();
    assert_eq!(ports.as_array().unwrap().len(), 4);
    for file in ["rig.ssd", "rig.toml", "rig.ssp", "foreign.ssd"] {
        let run = json(&sandbox, &format!("run {file} --set=demand=3"));
        assert_eq!(run["final"], serde_json::json!({"result": 7e3, "length": 7e3, "gain.y": 7.0}));
        assert_eq!(run["units"]["length"], "m");
        assert_eq!(json(&sandbox, &format!("info {file}"))["ports"], ports, "{file}");
    }

    // Another tool may take out a component that a port in our annotation leads to.
    let stale = sandbox.read("SystemStructure.ssd").replace("[ports]", "[ports]\nold = 'gone.y'");
    sandbox.write("stale.ssd", stale);
    let outcome = sandbox.run(&["check", "stale.ssd"]);
    assert_eq!(outcome.status, 0);
    assert_mentions(outcome.stderr, &["the port `old`"]);

    let mut system = System::from_toml(&format!(
        "components.a = {{ system = '{0}', inputs.demand = 3 }}
        components.b = {{ system = '{0}', inputs.demand = 'a.result', parameters.k = 2 }}",
        sandbox.path("rig.ssp").display()
    ))
    .unwrap();
    let results = system.record(["b.result", "b.demand"]).unwrap().run().unwrap();
    assert_eq!(results.last("b.demand").unwrap(), 7000.0);
    assert_eq!(results.last("b.result").unwrap(), 2000.0 * 14001.0);
}

/// y = 10 · (u + (2 · u + 1)) · k, once the lag has settled.
const SCALED: &str = "
experiment = { stop = 20, step = 0.1 }
components.sum = { model = 'Sum', parameters.weights = [1, 1] }
components.amplifier = { model = 'Gain', inputs.u = 'sum.y' }
components.lag = { model = 'FirstOrder', inputs.u = 'amplifier.y' }
[ports]
u = ['sum.u[1]', { variable = 'sum.u[2]', factor = 2, offset = 1 }]
k = { variable = 'amplifier.gain', factor = 0.5 }
y = { variable = 'lag.y', factor = 20 }";

#[test]
fn ports_work_in_tables_changes_and_running_simulations() {
    let sandbox = Sandbox::new();
    let mut system = System::open(sandbox.write("s.toml", SCALED)).unwrap();
    system.set("k", 3).unwrap().set("u", 1).unwrap().set_at(10, "k", 5).unwrap();
    let results = system.record(["k", "amplifier.gain", "?"]).unwrap().run().unwrap();
    assert_eq!(Vec::from_iter(results.names()), ["k", "amplifier.gain", "u", "y"]);
    assert_eq!([results.values("k").unwrap()[0], results.last("k").unwrap()], [3.0, 5.0]);
    assert_eq!(results.last("amplifier.gain").unwrap(), 2.5);
    assert_close(results.last("y").unwrap(), 200.0, 0.01);

    let mut simulation = Simulation::new(&system).unwrap();
    simulation.set("u", 3).unwrap();
    simulation.step_to(1).unwrap();
    assert_eq!(simulation.get("k").unwrap(), 3.0);
    assert_close(simulation.get("y").unwrap(), 300.0 * (1.0 - (-1.0f64).exp()), 1e-4);
    assert_mentions(simulation.set("y", 1).unwrap_err(), &["cannot be driven"]);

    sandbox.write("u.csv", "time,u\n0,0\n20,20\n");
    let csv = sandbox.ok(&["run", "s.toml", "--input=u.csv", "--record=sum.y", "-o", "-"]);
    assert_close(column(&csv, "sum.y")[100], 31.0, 1e-9);
}

#[test]
fn a_port_converts_its_unit() {
    let mut system = System::from_toml(
        "components.house.model = 'HouseHeating'
        ports.outdoors = { variable = 'house.outdoor_temperature', unit = 'degC' }
        ports.room = { variable = 'house.room_temperature', unit = 'degC' }",
    )
    .unwrap();
    for value in ["5", "41 degF"] {
        let mut run = Simulation::new(system.set("outdoors", value).unwrap()).unwrap();
        let mut get = |name| run.get(name).unwrap();
        assert_close(get("house.outdoor_temperature"), 278.15, 1e-9);
        assert_close(get("outdoors"), 5.0, 1e-9);
        assert_close(get("room"), get("house.room_temperature") - 273.15, 1e-9);
    }
}

#[test]
fn ports_work_in_the_design_tools() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", SCALED);
    let identified = json(&sandbox, "identify s.toml --from=u --to=y --set=u=1 --set=k=2");
    assert_close(identified["gain"].as_f64().unwrap(), 60.0, 0.01);

    let tuned = json(&sandbox, "tune s.toml --set=u=1 --vary=k=2..4 --metric=y --runs=12");
    assert_close(tuned["parameters"]["k"].as_f64().unwrap(), 2.0, 0.3);

    sandbox.ok(&["sweep", "s.toml", "--set=u=1", "--vary=k=1..2:2", "--metric=y", "-o", "cases"]);
    let csv = sandbox.read("cases/results.csv");
    assert_eq!(column(&csv, "k"), [1.0, 2.0]);
    assert_close(column(&csv, "y")[1], 80.0, 1e-4);

    // Two equal lags side by side are one with twice the gain, if the loop is opened before both.
    let common = "experiment = { stop = 20, step = 0.1 }
        components.pid = { model = 'Pid', inputs = { setpoint = 1, measurement = 'sum.y' } }
        components.a = { model = 'FirstOrder', inputs.u = 'pid.y' }
        components.b = { model = 'FirstOrder', inputs.u = 'pid.y' }
        components.sum = { model = 'Sum', parameters.weights = [1, 1], inputs.u = ['a.y', 'b.y'] }
        ports.drive = ['a.u', 'b.u']";
    sandbox.write("loop.toml", common);
    let [at_port, at_measurement] = ["drive", "pid.measurement"].map(|at| {
        json(&sandbox, &format!("margins loop.toml --at={at}"))["phase_margin"].as_f64().unwrap()
    });
    assert_close(at_port, at_measurement, 0.5);
}
