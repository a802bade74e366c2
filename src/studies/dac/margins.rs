//! The frequency analysis of the two loops: margins, peaks and bandwidths.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{Complex, ComplexField};

use super::tuning::{Plants, Tuning, trusted};
use crate::design::margins::{Margins, OpenLoop, Pulse, Reading, bode, nyquist};
use crate::design::root::root_between;
use crate::results::{Figure, Line, Panel, Trace};
use crate::studies::finding::{Basis, Finding};
use crate::studies::workbook::Workbook;
use crate::{Error, Result, Simulation, System};

/// A measured loop, with the margins that it has to have.
struct Analysis {
    name: &'static str,
    open_loop: OpenLoop,
    margins: Margins,
    gain: Reading,
    phase: Reading,
    delay: Reading,
}

/// From 5e-5 to 0.1 rad/s.
fn frequencies() -> impl Iterator<Item = f64> {
    (0..=132).map(|index| 5e-5 * 10_f64.powf(f64::from(index) / 40.0))
}

fn decibels(size: f64) -> f64 {
    20.0 * size.log10()
}

impl Analysis {
    fn of(name: &'static str, open_loop: OpenLoop) -> Result<Self> {
        let margins = open_loop.margins();
        let (Some(gain), Some(phase), Some(delay)) = (margins.gain, margins.phase, margins.delay)
        else {
            return Err(Error::simulation(format!("the {name}'s loop has no crossover")));
        };
        Ok(Self { name, open_loop, margins, gain, phase, delay })
    }

    fn finding(&self, id: &str, what: &str, value: f64, unit: &'static str) -> Finding {
        let description = format!("{what} in the {}'s loop", self.name);
        Finding::new(format!("{}_{id}", self.name), description, value, unit)
    }

    fn sensitivity(&self, frequency: f64) -> Complex<f64> {
        (self.open_loop.at(frequency) + 1.0).recip()
    }

    /// The lowest and the highest frequency at which a function changes its sign.
    fn crossings(&self, excess: impl Fn(f64) -> f64) -> Result<[f64; 2]> {
        let grid = Vec::from_iter(frequencies().map(|frequency| (frequency, excess(frequency))));
        let pairs = grid.windows(2).filter(|at| at[0].1 * at[1].1 < 0.0);
        let roots =
            Vec::from_iter(pairs.filter_map(|at| root_between(&excess, [at[0].0, at[1].0], 0.0)));
        let ends = roots.first().zip(roots.last()).map(|(&lowest, &highest)| [lowest, highest]);
        ends.ok_or_else(|| Error::simulation(format!("the {}'s loop has no bandwidth", self.name)))
    }

    fn rejection(&self) -> Result<Finding> {
        let [edge, _] = self.crossings(|at| self.sensitivity(at).modulus() - FRAC_1_SQRT_2)?;
        Ok(self.finding(
            "rejection_bandwidth",
            "Where the sensitivity rises to −3 dB",
            edge,
            "rad/s",
        ))
    }

    fn tracking(&self) -> Result<Finding> {
        let [_, edge] =
            self.crossings(|at| (self.sensitivity(at) - 1.0).modulus() - FRAC_1_SQRT_2)?;
        let what = "Where the complementary sensitivity falls to −3 dB";
        Ok(self.finding("tracking_bandwidth", what, edge, "rad/s"))
    }

    fn peaks(&self) -> [Finding; 2] {
        let Margins { sensitivity, complementary, .. } = self.margins;
        [
            self.finding(
                "sensitivity_peak",
                "Peak of the sensitivity",
                decibels(sensitivity.value),
                "dB",
            ),
            self.finding(
                "complementary_peak",
                "Peak of the complementary sensitivity",
                decibels(complementary.value),
                "dB",
            ),
        ]
    }

    fn add_margins(&self, book: &mut Workbook, [gain, phase]: [f64; 2], basis: Basis) {
        let margin = self.finding("gain_margin", "Gain margin", self.gain.value, "dB");
        book.add(margin.against(gain, 0.5, basis));
        let margin = self.finding("phase_margin", "Phase margin", self.phase.value, "deg");
        book.add(margin.against(phase, 2.0, basis));
    }

    /// The delay margin, and equation 5.36 with the frequency that its words name: that at which
    /// the phase, not the gain, crosses over.
    fn delay_margins(&self, published: f64) -> [Finding; 2] {
        let as_printed = self.phase.value.to_radians() / self.gain.frequency;
        [
            self.finding("delay_margin", "Delay margin", self.delay.value, "s"),
            self.finding(
                "delay_margin_as_printed",
                "Phase margin over the phase crossover",
                as_printed,
                "s",
            ),
        ]
        .map(|finding| finding.within(published, 0.05, Basis::Calibrated))
    }

    fn draw(&self, book: &mut Workbook, heading: &str) {
        book.page.heading(heading);
        book.page.figure(&nyquist(&self.margins.curve));
        let shown = self.margins.curve.iter().copied().take_while(|at| at.0 <= 0.1);
        book.page.figure(&bode(&Vec::from_iter(shown)));
    }
}

/// Measured on `dac-heating` itself, with the pump off.
fn store(book: &mut Workbook, plants: &Plants) -> Result<Analysis> {
    let mut heating = System::open("dac-heating")?;
    heating.set("manifold.pump_flow", 0.0)?.set("cascade.condition", false)?;
    heating.set_stop("100 min")?;
    let pulse = Pulse { duration: Some(12_000.0), ..Pulse::default() };
    let store =
        Analysis::of("store", trusted(OpenLoop::measure(&heating, "store.duty", &pulse)?)?)?;

    store.add_margins(book, [16.5, 56.0], Basis::Calibrated);
    let [delay, as_printed] = store.delay_margins(50.0);
    book.conclude(format!(
        "The store's loop bears {:.0} s of added delay, where the thesis has 50 s. Dividing the \
         phase margin by the frequency of the phase crossover, as the thesis words it, gives {:.0} s.",
        delay.computed, as_printed.computed
    ));
    book.add(delay.headline());
    book.add(as_printed);
    store.peaks().into_iter().for_each(|peak| book.add(peak));
    // Nothing was fitted to these, but they decided how equation 5.36 is read. They have one digit.
    book.add(store.rejection()?.against(0.002, 0.0005, Basis::Calibrated));
    book.add(store.tracking()?.against(0.005, 0.0005, Basis::Calibrated));

    // Equation 5.38, in kelvin for a load that is worth full duty.
    let load = |at: f64| plants.store.gain / at * store.sensitivity(at).modulus();
    let edges = store.crossings(|at| load(at) - 1.0)?;
    for ((end, published), edge) in [("lower", 2e-4), ("upper", 2e-2)].into_iter().zip(edges) {
        let what = format!("The {end} edge of the band in which a load is amplified");
        let edge = store.finding(&format!("load_band_{end}"), &what, edge, "rad/s");
        book.add(edge.within(published, 0.25, Basis::Calibrated));
    }

    store.draw(book, "The store's loop over frequency (figures 39 to 41)");
    let traces = [
        Trace::new("load sensitivity", frequencies().map(|at| (at, decibels(load(at))))),
        Trace::new("0 dB", frequencies().map(|at| (at, 0.0))).drawn(Line::Dashed),
    ];
    let panels = vec![Panel::new("K per duty (dB)", traces).over_decades()];
    book.page.figure(&Figure { label: "frequency (rad/s)".into(), panels });
    Ok(store)
}

pub fn compute(book: &mut Workbook, plants: &Plants) -> Result {
    let (store, mut tuning) = (store(book, plants)?, Tuning::in_use()?);

    // The outer gains were fitted to the nine cases, and to none of these.
    let sorbent = Analysis::of("sorbent", plants.sorbent_loop(tuning)?)?;
    sorbent.add_margins(book, [19.5, 78.0], Basis::Predicted);
    sorbent.delay_margins(350.0).into_iter().for_each(|delay| book.add(delay));
    for (peak, published) in sorbent.peaks().into_iter().zip([1.8, 0.6]) {
        book.add(peak.against(published, 0.3, Basis::Predicted));
    }
    book.add(sorbent.rejection()?);
    let tracking = sorbent.tracking()?.within(0.0015, 0.1, Basis::Predicted);
    let decades = (store.tracking()?.computed / tracking.computed).log10();
    book.add(tracking);
    let description = "How far the store's tracking bandwidth is above the sorbent's";
    let separation = Finding::new("bandwidth_separation", description, decades, "decades");
    book.add(separation.against(0.54, 0.05, Basis::Predicted));
    sorbent.draw(book, "The sorbent's loop over frequency (figure 47)");

    // The most aggressive corner of the scheduler's range.
    let mut heating = Simulation::new(&System::open("dac-heating")?)?;
    tuning.outer.gain *= heating.get("scheduler.highest_gain")?;
    tuning.outer.integral_time *= heating.get("scheduler.lowest_integral_time")?;
    let scheduler = Analysis::of("scheduler", plants.sorbent_loop(tuning)?)?;
    scheduler.add_margins(book, [14.5, 42.1], Basis::Predicted);
    Ok(())
}
