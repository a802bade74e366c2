//! The library inside another program: its own controllers, its tables, its warnings and its stopping.

use std::error::Error as _;
use std::sync::atomic::{AtomicU32, Ordering};

use fmuloop::tools::{Compare, Export, Fit, Sweep};
use fmuloop::{Algorithm, Data, Signature, System, supervise};

use crate::support::{PROGRAM, Sandbox, assert_close, assert_mentions, column};

#[test]
fn a_closure_ticks_where_a_built_in_block_does() {
    let mut random = fastrand::Rng::with_seed(25);
    let algorithms = [
        Algorithm::Auto,
        Algorithm::GaussSeidel,
        Algorithm::Jacobi,
        Algorithm::Iterative,
        Algorithm::Adaptive,
    ];
    for algorithm in algorithms.repeat(4) {
        let (step, start) = (0.05 + 0.1 * random.f64(), 100.0 * (random.f64() - 0.5));
        let period = step * f64::from(random.u8(1..5));
        let run = |is_own: bool| {
            let mut system = System::new("loop");
            if is_own {
                let hold = |_, given: &[f64], outputs: &mut [f64]| {
                    outputs[0] = given[0];
                    Ok(())
                };
                system.add_controller(
                    "hold",
                    Signature::new(period).input("u", "").output("y", ""),
                    hold,
                )?;
            } else {
                system.add_model("hold", "ZeroOrderHold")?.set("hold.sample_time", period)?;
            }
            system.add_model("plant", "FirstOrder")?.set("plant.y", 1)?.set("plant.gain", -2)?;
            system.connect("plant.y", "hold.u")?.connect("hold.y", "plant.u")?;
            system.set_start(start)?.set_stop(start + 40.0 * step)?.set_step(step)?;
            system.set_algorithm(algorithm).run()
        };
        let [own, built_in] = [true, false].map(|is_own| run(is_own).unwrap());
        let [own, built_in] = [&own, &built_in].map(|it| it.values("plant.y").unwrap());
        assert_eq!(own.len(), built_in.len());
        own.iter().zip(built_in).for_each(|(&one, &other)| assert_close(one, other, 1e-7));
    }
}

#[test]
fn a_controllers_error_is_the_source_of_the_runs() {
    let mut system = System::new("broken");
    let parse = |time, _: &[f64], _: &mut [f64]| {
        Ok(if time < 2.0 { "1" } else { "one" }.parse::<u8>().map(drop)?)
    };
    system.add_controller("reader", Signature::new(1).output("y", ""), parse).unwrap();
    let error = system.set_stop(5).unwrap().run().unwrap_err();
    assert_mentions(&error, &["`reader` failed at t = 2 s"]);
    assert!(error.source().unwrap().is::<std::num::ParseIntError>());
}

#[test]
fn supervised_work_has_its_own_warnings_and_its_own_end() {
    let mut system = System::open("house-heating-pi").unwrap();
    system.set("pid.setpoint", 20).unwrap();
    let asked = AtomicU32::new(0);
    let (stopped, warnings) =
        supervise(move || asked.fetch_add(1, Ordering::Relaxed) > 9, || system.run());
    assert_mentions(stopped.unwrap_err(), &["interrupted at"]);
    assert_mentions(warnings.concat(), &["20 degC"]);
    assert!(system.run().is_ok());
}

#[test]
fn the_tools_take_a_system_and_tables_that_are_in_memory() -> fmuloop::Result {
    let (sandbox, mut system) = (Sandbox::new(), System::open("Integrator")?);
    let ramp = Data::text("ramp", "t,u\n0,0\n1,2\n").time("t").time_unit("min");
    system.drive(ramp)?.set_stop(60)?;
    fmuloop::set_worker_program(PROGRAM.into(), Vec::new());
    Sweep::new(["gain=1,2"], ["y"], sandbox.path("out")).run(&system)?;
    let areas = column(&sandbox.read("out/results.csv").replace(",ok,", ",0,0"), "y");
    [60.0, 120.0].into_iter().zip(areas).for_each(|(exact, area)| assert_close(area, exact, 1e-7));

    let measured = Data::text("measured", "time,area\n0,0\n30,45\n60,180\n");
    let fitted = Fit::new(vec![measured.clone()], vec![("y".into(), "area".into())], ["gain"])
        .run(&system)?;
    assert_close(fitted.json()["parameters"]["gain"].as_f64().unwrap(), 3.0, 1e-6);
    let off = Data::text("off", "time,area\n0,0\n30,45\n60,190\n");
    assert_mentions(
        Compare::default().run(&measured, &[off])?.check().unwrap_err(),
        &["`area` in off"],
    );
    Ok(())
}

#[test]
fn a_subsystem_brings_its_experiment_as_it_does_from_a_file() -> fmuloop::Result {
    let mut outer = System::new("outer");
    for (name, stop) in [("short", 20), ("long", 60)] {
        let mut inner = System::new(name);
        inner.add_model("clock", "Clock")?.set_stop(stop)?.set_step(2)?;
        outer.add_system(name, &inner)?;
    }
    assert_eq!(outer.run()?.times(), Vec::from_iter((0..=30).map(|it| f64::from(2 * it))));
    assert_mentions(outer.to_toml(), &["stop = 60"]);
    Ok(())
}

#[test]
fn an_fmu_that_was_replaced_after_opening_is_refused() -> fmuloop::Result {
    let sandbox = Sandbox::new();
    let export = |model| Export::default().run(&System::open(model)?, sandbox.path("part.fmu"));
    export("Gain")?;
    let mut system = System::open(sandbox.path("part.fmu"))?;
    export("Gain")?;
    system.set_stop(1)?.run()?;
    export("Integrator")?;
    for error in [
        system.run().err(),
        Sweep::new(["gain=1,2"], ["y"], sandbox.path("out")).run(&system).err(),
        Export::default().run(&system, sandbox.path("packed.fmu")).err(),
        Export::default().run(&system, sandbox.path("packed.ssp")).err(),
    ] {
        assert_mentions(error.unwrap(), &["part.fmu has changed since it was opened"]);
    }
    Ok(())
}
