//! What a day cost, and how cold it left the room.

use super::cases::{Case, Control, ONE_ELEMENT};
use super::{HOUR, JOULES_PER_KWH};
use crate::studies::runs::{integral, worst};
use crate::studies::workbook::Workbook;
use crate::{Recording, Result};

const COMFORTABLE: f64 = 291.15;
pub const ROOM: &str = "house.room_temperature";

pub struct Run {
    pub case: Case,
    pub results: Recording,
    /// In USD.
    pub cost: f64,
    /// In kWh.
    pub energy: f64,
    /// How far the room falls below its limit: at most in K, and integrated in K·h.
    pub deepest_cold: f64,
    pub cold: f64,
}

impl Run {
    /// Runs the cases, and keeps the variables that `record` names.
    pub fn all(book: &Workbook, cases: Vec<Case>, record: &[&str]) -> Result<Vec<Self>> {
        let prepare = |case: &Case| {
            let mut system = case.system()?;
            system.record(record.iter().copied())?;
            Ok((case.name.clone(), system))
        };
        let systems: Vec<_> = cases.iter().map(prepare).collect::<Result<_>>()?;
        cases.into_iter().zip(book.run_all(&systems)?).map(Self::new).collect()
    }

    fn new((case, results): (Case, Recording)) -> Result<Self> {
        let shortfall = |room: f64| (COMFORTABLE - room).max(0.0);
        Ok(Self {
            case,
            cost: results.last("meter.cost")?,
            energy: results.last("meter.energy")? / JOULES_PER_KWH,
            deepest_cold: worst(results.values(ROOM)?.iter().copied().map(shortfall)),
            cold: integral(&results, ROOM, shortfall)? / HOUR,
            results,
        })
    }

    pub fn named<'a>(name: &str, all: &'a [Self]) -> &'a Self {
        all.iter().find(|run| run.case.name == name).expect("one of the cases")
    }

    /// In per cent of the same day's optimum.
    pub fn loss(&self, all: &[Self]) -> f64 {
        self.loss_against(false, all).expect("each day has an optimum")
    }

    /// The same, with the optimum as the publication computes it.
    pub fn loss_against_45_points(&self, all: &[Self]) -> Option<f64> {
        self.loss_against(true, all)
    }

    fn loss_against(&self, has_one_element: bool, all: &[Self]) -> Option<f64> {
        let wanted = (self.case.day, Control::Optimum, has_one_element);
        let is_best =
            |Self { case, .. }: &&Self| (case.day, case.control, case.has(ONE_ELEMENT)) == wanted;
        Some(100.0 * (self.cost / all.iter().find(is_best)?.cost - 1.0))
    }
}
