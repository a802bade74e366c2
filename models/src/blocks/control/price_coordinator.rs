//! Shares resources out by their prices.

use fmuloop_fmu::{Model, Result, Sampled, ensure};

use crate::blocks::UNLIMITED;

const RESOURCES: usize = 4;
const REPORTS: usize = 64;

/// Shadow prices for up to four shared resources:
/// `price ← max(0, price + step_length · sample_time · (Σ usage − limit))`.
///
/// It sees only what each party reports as its total. `usage` holds the first party's use of each
/// resource, then the second's, and so on. The new prices apply from the next tick.
#[derive(Model)]
pub struct PriceCoordinator {
    /// For each resource: the rise of its price per second and per unit of excess.
    #[parameter(start = [1.0])]
    step_length: Vec<f64>,
    /// Time between ticks.
    #[parameter(start = 1.0, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// How much there is of each resource.
    #[input(start = [UNLIMITED; RESOURCES])]
    limit: [f64; RESOURCES],
    /// The parties' reports.
    #[input]
    usage: [f64; REPORTS],
    /// Price of each resource.
    #[output(feedthrough())]
    price: [f64; RESOURCES],
    next_price: [f64; RESOURCES],
}

impl Sampled for PriceCoordinator {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        let count = self.step_length.len();
        ensure!(
            (1..=RESOURCES).contains(&count),
            "step_length has {count} elements, but needs 1 to {RESOURCES}"
        );
        ensure!(
            self.step_length.iter().all(|&length| length >= 0.0),
            "step_length has a negative element"
        );
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        matches!(array, "limit" | "price").then_some(self.step_length.len())
    }

    fn update(&mut self, _time: f64) -> Result {
        self.price = self.next_price;
        Ok(())
    }

    fn latch(&mut self) {
        for (resource, length) in self.step_length.iter().enumerate() {
            let total: f64 = self.usage[resource..].iter().step_by(self.step_length.len()).sum();
            let rise = length * self.sample_time * (total - self.limit[resource]);
            self.next_price[resource] = (self.price[resource] + rise).max(0.0);
        }
    }
}
