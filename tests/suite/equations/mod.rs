//! Equations as text.

mod events;
mod refusals;
mod solving;
mod systems;

use fmuloop::{Recording, Result, System};

/// A system whose one component `m` has this body.
fn model(body: &str) -> Result<System> {
    System::from_toml(&format!("[components.m]\nequations = '''model M\n{body}\nend M;'''"))
}

/// Its runs to `stop` with four rows, by Co-Simulation and by Model Exchange.
fn run_by_each_interface(body: &str, stop: f64) -> [Recording; 2] {
    let mut system = model(body).unwrap();
    system.set_stop(stop).unwrap().set_step(stop / 4.0).unwrap().record(["m.*"]).unwrap();
    ["co-simulation", "model-exchange"].map(|interface| {
        let text = system
            .to_toml()
            .replace("[components.m]", &format!("[components.m]\ninterface = '{interface}'"));
        System::from_toml(&text).unwrap().run().unwrap()
    })
}

/// Its run, which has to be the same under either interface.
#[track_caller]
fn run(body: &str, stop: f64) -> Recording {
    let [stepped, solved] = run_by_each_interface(body, stop);
    for name in solved.names() {
        let [one, other] = [&stepped, &solved].map(|run| run.values(name).unwrap());
        let size = one.iter().fold(0.0, |size, value| value.abs().max(size));
        assert!(
            one.iter().zip(other).all(|(a, b)| (a - b).abs() <= 1e-6 * size),
            "{name}: {one:?} against {other:?}"
        );
    }
    solved
}

#[track_caller]
fn assert_ends_at(results: &Recording, expected: &[(&str, f64)]) {
    for (name, value) in expected {
        let found = results.last(&format!("m.{name}")).unwrap();
        assert!((found - value).abs() <= 1e-6 * value.abs(), "{name} is {found}, not {value}");
    }
}
