//! A component that is a plain Rust struct runs under every algorithm.

use std::sync::Arc;

use fmuloop_master::archive::{Fmu, Origin};
use fmuloop_master::component::{Component, Setup, Stepped};
use fmuloop_master::system::{AlgorithmKind, System};
use fmuloop_master::{Result, Simulation};
use fmuloop_standard::description::ModelDescription;

const DESCRIPTION: &str = r#"<fmiModelDescription fmiVersion="2.0" modelName="Lag">
  <CoSimulation modelIdentifier="Lag" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true"/>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="y" valueReference="1" causality="output" initial="exact"><Real start="0"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure><Outputs><Unknown index="2" dependencies=""/></Outputs></ModelStructure>
</fmiModelDescription>"#;

/// `dy/dt = u − y`, with `[u, y]` by value reference.
#[derive(Default)]
struct Lag {
    values: [f64; 2],
    saved: [[f64; 2]; 1],
}

impl Component for Lag {
    fn setup(&mut self, _: Setup) -> Result {
        Ok(())
    }

    fn enter_initialization(&mut self) -> Result {
        Ok(())
    }

    fn exit_initialization(&mut self) -> Result {
        Ok(())
    }

    fn set_reals(&mut self, references: &[u32], values: &[f64]) -> Result {
        references.iter().zip(values).for_each(|(&at, &value)| self.values[at as usize] = value);
        Ok(())
    }

    fn get_reals(&mut self, references: &[u32], values: &mut [f64]) -> Result {
        references.iter().zip(values).for_each(|(&at, value)| *value = self.values[at as usize]);
        Ok(())
    }

    fn step(&mut self, _: f64, step: f64) -> Result<Stepped> {
        let [u, y] = &mut self.values;
        *y = *u + (*y - *u) * f64::exp(-step);
        Ok(Stepped::Completed)
    }

    fn save(&mut self, slot: usize) -> Result {
        self.saved[slot] = self.values;
        Ok(())
    }

    fn restore(&mut self, slot: usize) -> Result {
        self.values = self.saved[slot];
        Ok(())
    }
}

#[test]
fn two_lags_that_chase_each_other_follow_the_closed_form() -> Result {
    let origin = Origin::Code(Box::new(|| Ok(Box::new(Lag::default()))));
    let lag = Arc::new(Fmu::new(ModelDescription::from_xml(DESCRIPTION)?, origin));
    let mut system = System::new("pair");
    system.add("a", Arc::clone(&lag), None)?;
    system.add("b", lag, None)?;
    system.connect("a.y", "b.u")?.connect("b.y", "a.u")?.set("a.y", 1.0)?;
    system.set_stop(1.0)?.set_step(1e-3)?;
    for algorithm in AlgorithmKind::ALL {
        system.experiment.algorithm = algorithm;
        let mut simulation = Simulation::new(&system)?;
        simulation.step_to(1.0)?;
        let end = simulation.read(system.port("a.y")?)?.number().unwrap();
        let exact = 0.5 + 0.5 * f64::exp(-2.0);
        assert!((end - exact).abs() < 3e-4, "{algorithm}: {end}, not {exact}");
    }
    Ok(())
}
