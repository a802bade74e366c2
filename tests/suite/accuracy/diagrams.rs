//! Random diagrams of linear blocks against their exact solutions.
//!
//! Every delay and sample time is a whole number of ticks, so within a tick each signal is a power
//! series, whose terms follow one from the other. That shares nothing with the master's solvers.

use std::f64::consts::TAU;

use fastrand::Rng;
use fmuloop::System;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

const TICKS: usize = 400;
const TICKS_PER_ROW: usize = 8;
const TERMS: usize = 16;

/// Times are in ticks.
#[derive(Clone, Copy, Debug)]
enum Block {
    Gain,
    Integrator(f64),
    Lag(f64),
    LeadLag(f64, f64),
    Oscillator(f64, f64),
    DeadTime(usize),
    Hold(usize),
    UnitDelay(usize),
}

/// Each block gets a weighted sum of a step, a sine and the blocks' outputs.
struct Diagram {
    blocks: Vec<Block>,
    weights: DMatrix<f64>,
    drives: Vec<[f64; 2]>,
    step_time: usize,
    period: f64,
    /// The seconds in a tick, and the size of each block's signals.
    tick: f64,
    sizes: Vec<f64>,
}

fn decades(random: &mut Rng, low: f64, high: f64) -> f64 {
    10_f64.powf(low + (high - low) * random.f64())
}

impl Diagram {
    fn draw(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let count = random.usize(2..=6);
        let mut block = |_| {
            let time = decades(random, 0.3, 2.5);
            match random.u8(..10) {
                0 => Block::Gain,
                1 => Block::Integrator(time.max(30.0)),
                2 | 3 => Block::Lag(time),
                4 | 5 => Block::LeadLag(time * decades(random, -1.0, 0.5), time),
                6 => Block::Oscillator(time.recip(), decades(random, -1.5, 0.0)),
                7 => Block::DeadTime(random.usize(3..80)),
                8 => Block::Hold(random.usize(3..40)),
                _ => Block::UnitDelay(random.usize(3..40)),
            }
        };
        let blocks = (0..count).map(&mut block).collect();
        let mut weight =
            |share: f64| if random.f64() < share { 1.6 * random.f64() - 1.0 } else { 0.0 };
        let weights = DMatrix::from_fn(count, count, |to, from| {
            weight(if to == from + 1 { 1.0 } else { 0.25 })
        });
        let drives = (0..count)
            .map(|at| [1.0, 0.5].map(|share| weight(if at == 0 { share } else { 0.2 })))
            .collect();
        Self {
            blocks,
            weights,
            drives,
            step_time: random.usize(0..60),
            period: decades(random, 1.3, 2.7),
            tick: decades(random, -8.0, 4.0),
            sizes: (0..count).map(|_| decades(random, -6.0, 6.0)).collect(),
        }
    }

    /// The tables of its system file.
    fn tables(&self) -> Vec<String> {
        let seconds = |ticks: f64| ticks * self.tick;
        let mut tables = vec![
            format!(
                "[components.step]\nmodel='Step'\nparameters.start_time={:e}",
                seconds(self.step_time as f64)
            ),
            format!(
                "[components.sine]\nmodel='Sine'\nparameters.period={:e}",
                seconds(self.period)
            ),
        ];
        for (at, block) in self.blocks.iter().enumerate() {
            let (model, parameters) = match *block {
                Block::Gain => ("Gain", String::new()),
                Block::Integrator(time) => {
                    ("Integrator", format!("gain={:e}", seconds(time).recip()))
                }
                Block::Lag(time) => ("FirstOrder", format!("time_constant={:e}", seconds(time))),
                Block::LeadLag(lead, lag) => (
                    "LeadLag",
                    format!("lead_time={:e},lag_time={:e}", seconds(lead), seconds(lag)),
                ),
                Block::Oscillator(frequency, damping) => (
                    "SecondOrder",
                    format!("natural_frequency={:e},damping={damping:e}", frequency / self.tick),
                ),
                Block::DeadTime(ticks) => {
                    ("DeadTime", format!("dead_time={:e}", seconds(ticks as f64)))
                }
                Block::Hold(ticks) => {
                    ("ZeroOrderHold", format!("sample_time={:e}", seconds(ticks as f64)))
                }
                Block::UnitDelay(ticks) => {
                    ("UnitDelay", format!("sample_time={:e}", seconds(ticks as f64)))
                }
            };
            let drives =
                ["step.y".to_owned(), "sine.y".to_owned()].into_iter().zip(self.drives[at]);
            let wires = (0..self.blocks.len())
                .map(|from| (format!("b{from}.y"), self.weights[(at, from)] / self.sizes[from]));
            let (inputs, weights): (Vec<_>, Vec<_>) = drives
                .chain(wires)
                .filter(|it| it.1 != 0.0)
                .map(|(name, weight)| (name, weight * self.sizes[at]))
                .unzip();
            tables.push(format!("[components.sum{at}]\nmodel='Sum'\nparameters.weights={weights:?}\ninputs.u={inputs:?}"));
            tables.push(format!("[components.b{at}]\nmodel='{model}'\nparameters={{{parameters}}}\ninputs.u='sum{at}.y'"));
        }
        tables
    }

    /// The step is given only so that the rows fall on ticks.
    fn text(&self, tables: &[String], ticks_per_row: usize) -> String {
        let [stop, step] = [TICKS, ticks_per_row].map(|ticks| ticks as f64 * self.tick);
        format!("[experiment]\nstop={stop:e}\nstep={step:e}\n{}", tables.join("\n"))
    }

    /// The inverse that solves the algebraic loops, unless they are too near singular.
    fn loop_inverse(&self, feedthrough: &[f64]) -> Option<DMatrix<f64>> {
        let count = self.blocks.len();
        let matrix = DMatrix::identity(count, count)
            - DMatrix::from_diagonal(&DVector::from_row_slice(feedthrough)) * &self.weights;
        matrix.try_inverse().filter(|inverse| inverse.amax() < 10.0)
    }

    /// The blocks' outputs at each row, unless the diagram is ill-posed or wildly unstable.
    fn exact(&self) -> Option<Vec<DVector<f64>>> {
        let count = self.blocks.len();
        let (mut states, mut held) = (vec![[0.0; 2]; count], vec![[0.0; 2]; count]);
        let (mut past, mut rows) = (Vec::<Vec<DVector<f64>>>::new(), Vec::new());
        for tick in 0..=TICKS {
            let (mut terms, mut inputs, mut wave) = (states.clone(), Vec::new(), 1.0);
            let mut inverse = DMatrix::zeros(0, 0);
            #[allow(clippy::needless_range_loop, reason = "it is an exponent first of all")]
            for term in 0..TERMS {
                let is_first = f64::from(term == 0);
                let angle = TAU * (tick as f64 / self.period + 0.25 * term as f64);
                let sources = [is_first * f64::from(tick >= self.step_time), wave * angle.sin()];
                let drive = DVector::from_fn(count, |at, _| {
                    self.drives[at][0] * sources[0] + self.drives[at][1] * sources[1]
                });
                // Each output is a known part and a multiple of the input.
                let output = |at: usize| match self.blocks[at] {
                    Block::Gain => (0.0, 1.0),
                    Block::LeadLag(lead, lag) => ((1.0 - lead / lag) * terms[at][0], lead / lag),
                    Block::DeadTime(delay) => {
                        (tick.checked_sub(delay).map_or(0.0, |then| past[then][term][at]), 0.0)
                    }
                    Block::Hold(period) if tick % period == 0 => (0.0, is_first),
                    Block::UnitDelay(period) if tick % period == 0 => (is_first * held[at][1], 0.0),
                    Block::Hold(_) | Block::UnitDelay(_) => (is_first * held[at][0], 0.0),
                    _ => (terms[at][0], 0.0),
                };
                let (known, feedthrough): (Vec<f64>, Vec<f64>) = (0..count).map(output).unzip();
                if term < 2 {
                    inverse = self.loop_inverse(&feedthrough)?;
                }
                let outputs = &inverse
                    * DVector::from_fn(count, |at, _| known[at] + feedthrough[at] * drive[at]);
                let input = &self.weights * &outputs + drive;
                for at in 0..count {
                    let ([x, v], u) = (terms[at], input[at]);
                    let rates = match self.blocks[at] {
                        Block::Integrator(time) => [u / time, 0.0],
                        Block::Lag(time) | Block::LeadLag(_, time) => [(u - x) / time, 0.0],
                        Block::Oscillator(w, damping) => {
                            [v, w * w * (u - x) - 2.0 * damping * w * v]
                        }
                        Block::Hold(period) | Block::UnitDelay(period)
                            if term == 0 && tick % period == 0 =>
                        {
                            held[at] = [outputs[at], u];
                            [0.0; 2]
                        }
                        _ => [0.0; 2],
                    };
                    terms[at] = rates.map(|rate| rate / (term + 1) as f64);
                    states[at] = [0, 1].map(|it| states[at][it] + terms[at][it]);
                }
                if term == 0 && tick % TICKS_PER_ROW == 0 {
                    rows.push(outputs);
                }
                inputs.push(input);
                wave *= TAU / self.period / (term + 1) as f64;
            }
            let has_converged = inputs[TERMS - 1].amax() <= 1e-10 * (1.0 + inputs[0].amax());
            if !has_converged || inputs[0].amax() > 1e4 {
                return None;
            }
            past.push(inputs);
        }
        Some(rows)
    }

    /// The largest error of a run, as a share of a signal's range.
    fn error(
        &self,
        text: &str,
        exact: &[DVector<f64>],
        every: usize,
    ) -> Result<f64, fmuloop::Error> {
        let results = System::from_toml(text)?.run()?;
        let mut worst = 0.0;
        for (at, size) in self.sizes.iter().enumerate() {
            let (values, exact) =
                (results.values(&format!("b{at}.y"))?, exact.iter().map(|row| row[at] * size));
            assert_eq!(values.len(), TICKS / TICKS_PER_ROW / every + 1);
            let range = exact.clone().fold(0.0, f64::max) - exact.clone().fold(0.0, f64::min);
            for (value, exact) in values.iter().zip(exact.step_by(every)) {
                worst = f64::max(worst, (value - exact).abs() / range.max(1e-9 * size));
            }
        }
        Ok(worst)
    }
}

#[test]
fn random_linear_diagrams_are_within_a_hundred_thousandth_of_their_range() {
    let check = |seed: u64| {
        let diagram = Diagram::draw(seed);
        let (exact, mut tables) = (diagram.exact()?, diagram.tables());
        // Neither the order in the file nor the rows may matter.
        Rng::with_seed(seed).shuffle(&mut tables);
        let every = [1, 5, 25][seed as usize % 3];
        let text = diagram.text(&tables, every * TICKS_PER_ROW);
        Some((diagram.error(&text, &exact, every), format!("seed {seed}:\n{text}")))
    };
    let runs: Vec<_> = (0..330).into_par_iter().filter_map(check).collect();
    assert!(runs.len() >= 300, "only {} diagrams are well posed", runs.len());
    let errors = runs.iter().filter_map(|(error, text)| Some((*error.as_ref().ok()?, text)));
    let (worst, text) = errors.max_by(|one, other| one.0.total_cmp(&other.0)).unwrap();
    println!("{} diagrams, at worst {worst:e} for {text}", runs.len());
    let wrong = Vec::from_iter(
        runs.iter().filter(|(error, _)| !error.as_ref().is_ok_and(|it| *it <= 1e-5)),
    );
    let shown = wrong.iter().take(3).map(|(error, text)| format!("{error:?} for {text}\n"));
    assert!(wrong.is_empty(), "{} are wrong:\n{}", wrong.len(), String::from_iter(shown));
}

#[test]
fn the_order_in_the_file_changes_no_result_beyond_the_tolerance() {
    (1000..1020).into_par_iter().for_each(|seed| {
        let diagram = Diagram::draw(seed);
        let mut tables = diagram.tables();
        let run = |tables: &[String]| {
            System::from_toml(&diagram.text(tables, TICKS_PER_ROW)).unwrap().run()
        };
        let Ok(one) = run(&tables) else { return assert!(diagram.exact().is_none()) };
        tables.reverse();
        let other = run(&tables).unwrap();
        for name in one.names() {
            let (one, other) = (one.values(name).unwrap(), other.values(name).unwrap());
            let size = one.iter().fold(0.0, |size, value| value.abs().max(size));
            assert!(
                one.iter().zip(other).all(|(a, b)| (a - b).abs() <= 1e-8 * size),
                "{seed}: {name}"
            );
        }
    });
}
