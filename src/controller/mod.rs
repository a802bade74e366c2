//! A program's own code as a sampled controller in a loop.
//!
//! To the master it is one more sampled model with our annotation, so its ticks are as exact as
//! those of `Pid`.

mod instance;

use std::collections::HashSet;
use std::sync::Arc;

use fmuloop_fmu::internal;
use fmuloop_master::system::value::parse_unit;
use fmuloop_standard::annotation::Annotation;
use fmuloop_standard::description::{Causality, ModelDescription, Unknown, Variability, Variable};
use fmuloop_standard::{Type, TypedValue};

use crate::archive::{Fmu, Origin};
use crate::error::require;
use crate::system::Time;
use crate::{Error, Result, System, Value};
use instance::Instance;

/// What a [`Controller`] fails with. The run's error has it as its `source`.
pub type Cause = Box<dyn std::error::Error + Send + Sync>;
type Outcome<T> = std::result::Result<T, Cause>;

/// Computes outputs from inputs at the start time, and then once in each sample time.
///
/// A closure with the arguments of [`tick`](Self::tick) is one, if it can be cloned.
pub trait Controller: Send + Sync {
    /// `given` has the inputs and then the parameters, in the order of the [`Signature`].
    fn tick(&mut self, time: f64, given: &[f64], outputs: &mut [f64]) -> Outcome<()>;

    /// A copy with the same state. Each run starts from one, and so does a tick that is redone.
    fn duplicate(&self) -> Outcome<Box<dyn Controller>>;
}

impl<F> Controller for F
where
    F: FnMut(f64, &[f64], &mut [f64]) -> Outcome<()> + Clone + Send + Sync + 'static,
{
    fn tick(&mut self, time: f64, given: &[f64], outputs: &mut [f64]) -> Outcome<()> {
        self(time, given, outputs)
    }

    fn duplicate(&self) -> Outcome<Box<dyn Controller>> {
        Ok(Box::new(self.clone()))
    }
}

/// The variables of a [`Controller`], all of them Real. A unit may be empty.
#[derive(Clone, Debug)]
pub struct Signature {
    sample_time: Value,
    variables: Vec<(Causality, String, String, f64)>,
    can_redo: bool,
}

impl Signature {
    /// The time between ticks becomes the parameter `sample_time`.
    pub fn new(sample_time: impl Into<Value>) -> Self {
        Self { sample_time: sample_time.into(), variables: Vec::new(), can_redo: true }
    }

    /// Adds an input, which is zero until it has a source.
    pub fn input(self, name: &str, unit: &str) -> Self {
        self.with(Causality::Input, name, unit, 0.0)
    }

    /// Adds a tunable parameter.
    pub fn parameter(self, name: &str, unit: &str, start: f64) -> Self {
        self.with(Causality::Parameter, name, unit, start)
    }

    /// Adds an output, which holds its value between ticks.
    pub fn output(self, name: &str, unit: &str) -> Self {
        self.with(Causality::Output, name, unit, 0.0)
    }

    /// Says that duplicates share their state, as they do if it is in a device. No tick is then
    /// ever redone: what would need that is an error.
    pub fn shared_state(self) -> Self {
        Self { can_redo: false, ..self }
    }

    fn with(mut self, causality: Causality, name: &str, unit: &str, start: f64) -> Self {
        self.variables.push((causality, name.to_owned(), unit.to_owned(), start));
        self
    }

    fn count(&self, causality: Causality) -> usize {
        self.variables.iter().filter(|it| it.0 == causality).count()
    }

    /// The value references count through inputs, parameters, the sample time and outputs.
    fn describe(&self, name: &str) -> Result<ModelDescription> {
        require!(self.count(Causality::Output) > 0, "a controller needs an output");
        let period = Time::interval(self.sample_time.clone())?.seconds;
        let sample_time = (Causality::Parameter, "sample_time".into(), "s".into(), period);
        let of = |causality| self.variables.iter().filter(move |it| it.0 == causality);
        let given = Vec::from_iter(of(Causality::Input).chain(of(Causality::Parameter)));
        let all = given.iter().copied().chain([&sample_time]).chain(of(Causality::Output));
        let mut variables: Vec<_> = all.zip(0..).map(variable).collect::<Result<_>>()?;
        let period = &mut variables[given.len()];
        (period.variability, period.min) = (Variability::Fixed, Some(f64::MIN_POSITIVE));
        let mut names = HashSet::new();
        for Variable { name, .. } in &variables {
            require!(names.insert(name), "there are two variables `{name}`");
        }

        let outputs = (given.len() + 1..variables.len()).map(|index| Unknown {
            index,
            dependencies: Some((0..self.count(Causality::Input)).collect()),
        });
        let mut description = ModelDescription {
            annotation: Some(Annotation {
                answers_queries: true,
                is_sampled: true,
                sample_time: Some(given.len()),
                ..Annotation::default()
            }),
            units: internal::units(&variables),
            outputs: outputs.clone().collect(),
            initial_unknowns: outputs.collect(),
            variables,
            ..internal::outline(name)
        };
        for can in description.co_simulation.iter_mut().chain(&mut description.model_exchange) {
            (can.serializes_state, can.directional_derivatives) = (false, false);
            (can.saves_state, can.interpolates_inputs) = (self.can_redo, false);
        }
        Ok(description)
    }
}

fn variable(
    (&(causality, ref name, ref unit, start), reference): (&(Causality, String, String, f64), u32),
) -> Result<Variable> {
    let is_plain = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    require!(
        is_plain,
        "`{name}` cannot name a variable: use a letter, then letters, digits and `_`"
    );
    require!(start.is_finite(), "`{name}` cannot be {start}");
    let unit = Some(unit.clone()).filter(|unit| !unit.is_empty());
    unit.as_deref().map(parse_unit).transpose()?;
    Ok(Variable {
        name: name.clone(),
        reference,
        description: String::new(),
        causality,
        variability: match causality {
            Causality::Input => Variability::Continuous,
            Causality::Parameter => Variability::Tunable,
            _ => Variability::Discrete,
        },
        initial: None,
        ty: Type::Real,
        declared_type: None,
        start: (causality != Causality::Output).then_some(TypedValue::Real(start)),
        unit,
        display_unit: None,
        relative: false,
        min: None,
        max: None,
        nominal: None,
        derivative_of: None,
    })
}

impl System {
    /// Adds a sampled controller that is this program's own code.
    ///
    /// ```
    /// use fmuloop::{Signature, System};
    ///
    /// let mut system = System::new("loop");
    /// let signature = Signature::new(0.1).input("measurement", "").output("y", "");
    /// let mut sum = 0.0;
    /// system.add_controller("integral", signature, move |_, given: &[f64], outputs: &mut [f64]| {
    ///     sum += 0.1 * (1.0 - given[0]);
    ///     outputs[0] = 0.5 * sum;
    ///     Ok(())
    /// })?;
    /// system.add_model("plant", "FirstOrder")?.set_stop(60)?;
    /// system.connect("plant.y", "integral.measurement")?.connect("integral.y", "plant.u")?;
    /// assert!((system.run()?.last("plant.y")? - 1.0).abs() < 1e-6);
    /// # Ok::<(), fmuloop::Error>(())
    /// ```
    pub fn add_controller(
        &mut self,
        name: &str,
        signature: Signature,
        controller: impl Controller + 'static,
    ) -> Result<&mut Self> {
        let description =
            signature.describe(name).map_err(|error| error.context(format_args!("`{name}`")))?;
        let blank = Instance::new(&description, Arc::new(controller));
        let origin = Origin::Code(Box::new(move || Ok(Box::new(blank.fresh()))));
        self.add(name, Arc::new(Fmu::new(description, origin)), None)?;
        Ok(self)
    }

    /// For work that needs runs which know nothing of each other.
    pub(crate) fn check_runs_are_independent(&self) -> Result {
        for (name, spec) in &self.components {
            let is_shared =
                matches!(spec.fmu.origin, Origin::Code(_)) && !spec.fmu.capabilities()?.saves_state;
            if is_shared {
                let message = format!(
                    "this takes many runs, and `{name}` would carry its state from one to the next"
                );
                return Err(Error::input(message).help(
                    "keep its state where it is copied: in Python, in an object; a function that has none takes `copy=True`",
                ));
            }
        }
        Ok(())
    }
}
