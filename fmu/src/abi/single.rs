//! One model as the guest of the C functions.

use super::recipe::Recipe;
use super::{Guest, Reference, Request, Shortcuts, Status, WARNING};
use crate::declaration::DERIVATIVES;
use crate::runtime::{Instance, Interface, Snapshot};
use crate::{Entry, Result};
use fmuloop_standard::Type;
use fmuloop_standard::annotation::Array;

/// Makes the model that the GUID names.
pub fn single(catalogue: &'static [Entry], request: Request) -> Result<(Instance, Recipe)> {
    let recipe = Recipe::find(catalogue, request.guid, request.location)?;
    Ok((recipe.instantiate(request.interface)?, recipe))
}

/// For the methods that `Instance` has under the same name.
macro_rules! delegate {
    ($(fn $method:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[inline]
        fn $method(&mut self, $($argument: $type),*) -> $result {
            Instance::$method(self, $($argument),*)
        }
    )*};
}

impl Guest for Instance {
    type Recipe = Recipe;
    type State = Snapshot;

    delegate! {
        fn fail() -> ();
        fn setup_experiment(tolerance: Option<f64>, start: f64, stop: Option<f64>) -> Result;
        fn enter_initialization() -> Result;
        fn exit_initialization() -> Result;
        fn terminate() -> Result;
        fn refresh_for(references: &[Reference]) -> Result;
        fn number(ty: Type, reference: Reference) -> Result<f64>;
        fn text(reference: Reference) -> Result<String>;
        fn set_number(ty: Type, reference: Reference, value: f64) -> Result;
        fn set_text(reference: Reference, text: &str) -> Result;
        fn directional_derivative(
            unknowns: &[Reference], knowns: &[Reference], direction: &[f64], changes: &mut [f64]
        ) -> Result;
        fn overwrite(state: &mut Snapshot) -> Result;
        fn restore(state: &Snapshot) -> Result;
        fn do_step(time: f64, step: f64) -> Result;
        fn set_input_derivative(reference: Reference, order: i32, value: f64) -> Result;
        fn new_discrete_states() -> Result<(bool, Option<f64>)>;
        fn completed_integrator_step() -> Result<bool>;
        fn set_time(time: f64) -> Result;
        fn set_states(states: &[f64]) -> Result;
        fn states(states: &mut [f64]) -> Result;
        fn state_nominals(nominals: &mut [f64]) -> Result;
        fn derivatives(rates: &mut [f64]) -> Result;
        fn indicators(values: &mut [f64]) -> Result;
    }

    fn shortcuts(recipe: &Recipe) -> &'static Shortcuts {
        recipe.shortcuts()
    }

    fn reset(&mut self, recipe: &Recipe) -> Result {
        recipe.instantiate(self.interface()).map(|new| *self = new)
    }

    fn interface(&self) -> Interface {
        self.interface()
    }

    fn has_begun(&self) -> bool {
        self.has_begun()
    }

    fn time(&self) -> f64 {
        self.time()
    }

    #[inline]
    fn has_messages(&self) -> bool {
        self.has_warning()
    }

    fn take_message(&mut self) -> Option<(Status, String)> {
        self.take_warning().map(|warning| (WARNING, warning.to_string()))
    }

    fn name_of(&self, reference: Reference) -> String {
        self.declaration().place(reference).map(|place| place.name()).unwrap_or_default()
    }

    fn array(&self, reference: Reference) -> Array {
        let own = reference.checked_sub(DERIVATIVES).unwrap_or(reference);
        match self.declaration().place(own).filter(|place| place.element == 0) {
            Some(place) if self.rank(place) > 0 => Array::Text { rank: self.rank(place) },
            place => Array::Elements(place.map_or(1, |place| place.field.scalars())),
        }
    }

    fn save(&mut self) -> Result<Snapshot> {
        Ok(self.snapshot())
    }

    fn serialize(state: &Snapshot) -> Result<Vec<u8>> {
        state.serialize()
    }

    fn deserialize(&self, bytes: &[u8]) -> Result<Snapshot> {
        self.deserialize(bytes)
    }

    fn sizes(&self) -> (usize, usize) {
        self.sizes()
    }

    fn change_mode(&self) -> Result {
        self.change_mode()
    }
}
