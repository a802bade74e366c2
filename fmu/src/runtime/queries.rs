//! Answers a master's questions about what the parameters have made of the model.

use fmuloop_standard::annotation::Query;

use super::{Instance, Stale};
use crate::Result;

impl Instance {
    /// Has the model digest its parameters, but not initialise itself: its inputs may be unset.
    #[cold]
    pub(super) fn prepare_answers(&mut self, references: &[u32]) -> Result {
        if references.contains(&Query::NextEvent.reference()) {
            self.refresh()
        } else if self.engine.progress.stale >= Stale::Configuration {
            self.model.configure()
        } else {
            Ok(())
        }
    }

    #[cold]
    pub(super) fn answer(&self, query: Query) -> f64 {
        let (model, declaration) = (&*self.model, self.declaration);
        match query {
            Query::FeedsThrough => model.feeds_through().into(),
            Query::SampleTime => {
                let parameter = || declaration.sample_time().map(|place| model.number(place));
                model.sample_time().or_else(parameter).unwrap_or(0.0)
            }
            Query::NextEvent => model.next_event(self.time()).unwrap_or(f64::MAX),
            Query::IsStatic => model.is_static().into(),
            Query::StatesInUse => model.states_in_use() as f64,
            Query::DeadTime => model.dead_time(),
            Query::StiffBelowStep if model.is_stiff() => -1.0,
            Query::StiffBelowStep => model.stiff_below_step().min(f64::MAX),
            Query::Corner => {
                model.piece().map_or(f64::MAX, |(_, distance)| distance.min(0.5 * f64::MAX))
            }
            Query::Piece => model.piece().map_or(0.0, |(piece, _)| piece as f64),
            Query::IsUsed(reference) => {
                let is_used = declaration.place(reference).is_some_and(|place| {
                    model.channels(place.field.name).is_none_or(|used| place.element < used)
                });
                is_used.into()
            }
        }
    }
}
