//! FMI 3's clocks, on a sampled PI controller around a lag.

use serde_json::Value as Json;

use super::{Specimen, finals, number, wire, wire_until};
use crate::support::{Sandbox, assert_close, assert_mentions, column};

const CONSTANT: &str = "intervalVariability=\"constant\" intervalDecimal=\"0.25\"";
const INTERFACES: [&str; 2] = ["co-simulation", "model-exchange"];

fn close_loop(sandbox: &Sandbox, interface: &str) {
    let keys = format!("interface = '{interface}', inputs.measurement = 'plant.y'");
    let plant = "plant = { model = 'FirstOrder', inputs.u = 'pi.y' }";
    wire_until(sandbox, 3, &[&format!("pi = {{ fmu = 'a.fmu', {keys} }}"), plant]);
}

/// The plant's output at `stop`, by the closed form of a lag behind a zero-order hold.
fn exact(ticks: impl IntoIterator<Item = f64>, stop: f64) -> f64 {
    let (mut time, mut output, mut held, mut sum) = (0.0, 0.0, 0.0, 0.0);
    for tick in ticks.into_iter().take_while(|&it| it < stop).chain([stop]) {
        output = held + (output - held) * f64::exp(time - tick);
        sum += 1.0 - output;
        (time, held) = (tick, 0.5 * sum);
    }
    output
}

fn every(interval: f64, from: f64) -> impl Iterator<Item = f64> {
    (0..).map(move |count| from + f64::from(count) * interval)
}

#[test]
fn a_clocked_loop_is_exact_whatever_the_step() {
    let sandbox = Specimen::fmi3("sampler").alone();
    for interface in INTERFACES {
        close_loop(&sandbox, interface);
        for flag in ["--stop=3", "--step=0.25", "--step=0.07", "--step=1", "--isolate"] {
            let (values, said) = finals(&sandbox, &["loop.toml", flag]);
            assert_close(number(&values, "plant.y"), exact(every(0.25, 0.0), 3.0), 1e-7);
            assert_eq!(said, "", "{interface} {flag}");
        }
    }
}

#[test]
fn gauss_seidel_is_exact_if_its_step_divides_the_interval_and_warns_if_not() {
    let sandbox = Specimen::fmi3("sampler").alone();
    close_loop(&sandbox, "co-simulation");
    let run = |step| finals(&sandbox, &["loop.toml", "--algorithm=gauss-seidel", "--step", step]);
    for step in ["0.25", "0.05"] {
        assert_close(number(&run(step).0, "plant.y"), exact(every(0.25, 0.0), 3.0), 1e-7);
    }
    assert_mentions(run("0.2").1, &["`pi`", "ticks within a step, at t = 0.25 s"]);
}

#[test]
fn parameters_decide_a_fixed_clocks_interval_and_shift() {
    let sandbox =
        Specimen::fmi3("sampler").saying(CONSTANT, "intervalVariability=\"fixed\"").alone();
    for interface in INTERFACES {
        close_loop(&sandbox, interface);
        let (values, _) =
            finals(&sandbox, &["loop.toml", "--set=pi.period=0.37", "--set=pi.shift=0.1"]);
        assert_close(number(&values, "plant.y"), exact(every(0.37, 0.1), 3.0), 1e-7);
        sandbox.fails(&["run", "loop.toml", "--set=pi.period=0"], 1, &["`tick`", "interval of 0"]);
    }
}

#[test]
fn a_tunable_clock_takes_its_new_interval() {
    let tunable = Specimen::fmi3("sampler").saying(CONSTANT, "intervalVariability=\"tunable\"");
    let sandbox = tunable.alone();
    for interface in INTERFACES {
        close_loop(&sandbox, interface);
        let (values, _) = finals(&sandbox, &["loop.toml", "--set=pi.halve_at=1"]);
        let ticks = every(0.25, 0.0).take(4).chain(every(0.125, 1.0));
        assert_close(number(&values, "plant.y"), exact(ticks, 3.0), 1e-7);
    }
}

#[test]
fn a_variable_of_an_output_clock_holds_between_its_ticks() {
    let sandbox = Specimen::fmi3("sampler").alone();
    for interface in INTERFACES {
        close_loop(&sandbox, interface);
        let csv =
            sandbox.ok(&["run", "loop.toml", "--start=10", "--stop=12", "--step=0.5", "-o", "-"]);
        assert_eq!(column(&csv, "pi.stamp"), [0.0, 10.5, 10.5, 11.25, 12.0]);
    }
}

#[test]
fn other_clocks_and_scheduled_execution_are_refused_by_name() {
    for kind in ["triggered", "countdown", "changing"] {
        let changed = format!("intervalVariability=\"{kind}\"");
        let sandbox = Specimen::fmi3("sampler").saying(CONSTANT, &changed).alone();
        assert_mentions(sandbox.ok(&["info", "a.fmu"]), &["tick", kind]);
        sandbox.fails(&["run", "a.fmu"], 2, &[kind, "input clock `tick`"]);
    }
    let sandbox = Specimen::fmi3("sampler").alone();
    wire(&sandbox, &["a.fmu = 'a.fmu'", "b = { fmu = 'a.fmu', inputs.tick = 'a.third' }"]);
    sandbox.fails(&["check", "loop.toml"], 2, &["`tick` is a clock"]);
    let scheduled = Specimen::fmi3("bucket").saying("<CoSimulation", "<ScheduledExecution");
    scheduled.alone().fails(&["run", "a.fmu"], 2, &["Scheduled Execution"]);
}

/// The same loop around the first of an FMU's lags, which only co-simulates.
fn around_an_fmu(plant: &Specimen, interface: &str) -> Sandbox {
    let sandbox = Specimen::fmi3("sampler").alone();
    plant.save(&sandbox, "b.fmu");
    let keys = format!("interface = '{interface}', inputs.measurement = 'sensor.y'");
    let plant = "plant = { fmu = 'b.fmu', feedthrough = [], inputs.'u[1]' = 'pi.y' }";
    let sensor = "sensor = { model = 'Gain', inputs.u = 'plant.x[1]' }";
    wire_until(&sandbox, 3, &[&format!("pi = {{ fmu = 'a.fmu', {keys} }}"), plant, sensor]);
    sandbox
}

#[test]
fn an_fmu_that_co_simulates_steps_to_the_ticks_or_else_gets_a_warning() {
    let rigid = Specimen::fmi3("lags").saying("StepSize=\"true\"", "StepSize=\"false\"");
    for interface in INTERFACES {
        let sandbox = around_an_fmu(&Specimen::fmi3("lags"), interface);
        for step in ["1", "0.4", "0.02"] {
            let (values, said) = finals(&sandbox, &["loop.toml", "--step", step]);
            assert_close(number(&values, "sensor.y"), exact(every(0.25, 0.0), 3.0), 1e-12);
            assert_eq!(said, "");
        }
        let sandbox = around_an_fmu(&rigid, interface);
        assert_eq!(finals(&sandbox, &["loop.toml", "--step=0.05"]).1, "");
        let (_, said) = finals(&sandbox, &["loop.toml", "--step=0.02"]);
        assert_mentions(said, &["`pi` ticks at t = 0.25 s", "cannot vary its step"]);
    }
}

#[test]
fn an_algebraic_loop_through_a_tick_is_never_cut_in_silence() {
    let sandbox = Specimen::fmi3("sampler").alone();
    for (interface, algorithm) in
        [(INTERFACES[0], "auto"), (INTERFACES[0], "iterative"), (INTERFACES[1], "auto")]
    {
        let keys = format!("interface = '{interface}', inputs.measurement = 'gain.y'");
        let gain = "gain = { model = 'Gain', inputs.u = 'pi.y' }";
        wire(&sandbox, &[&format!("pi = {{ fmu = 'a.fmu', {keys} }}"), gain]);
        let (_, said) = finals(&sandbox, &["loop.toml", "--algorithm", algorithm]);
        assert_mentions(said, &["algebraic loop", "cannot be redone"]);
    }
}

#[test]
fn margins_are_those_of_the_sampled_loop() {
    // At the Nyquist frequency, L = 0.5 z / (z - 1) · (1 - a) / (z - a) with z = -1.
    let pole = f64::exp(-0.25);
    let gain_margin = -20.0 * f64::log10(0.25 * (1.0 - pole) / (1.0 + pole));
    for interface in INTERFACES {
        let built_in = Specimen::fmi3("sampler").alone();
        close_loop(&built_in, interface);
        let foreign = around_an_fmu(&Specimen::fmi3("lags"), interface);
        for (sandbox, at) in
            [(&built_in, "plant.u"), (&built_in, "pi.measurement"), (&foreign, "sensor.u")]
        {
            let flags = ["margins", "loop.toml", "--stop=60", "--step=0.1", "--json", "--at", at];
            let margins: Json = serde_json::from_str(&sandbox.ok(&flags)).unwrap();
            assert_close(number(&margins, "gain_margin"), gain_margin, 1e-3);
        }
    }
    let sandbox =
        Specimen::fmi3("sampler").saying(CONSTANT, "intervalVariability=\"fixed\"").alone();
    close_loop(&sandbox, INTERFACES[0]);
    sandbox.fails(&["margins", "loop.toml", "--at=plant.u"], 2, &["`pi`", "--sample-time"]);
}
