use super::*;

struct Problem<F> {
    rates: F,
    calls: usize,
}

impl<F: FnMut(f64, &[f64], &mut [f64])> Ode for Problem<F> {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) {
        self.calls += 1;
        (self.rates)(time, states, rates);
    }
    fn indicators(&mut self, _: f64, states: &[f64], values: &mut [f64]) {
        values[0] = states[0];
    }
}

fn problem<F: FnMut(f64, &[f64], &mut [f64])>(rates: F) -> Problem<F> {
    Problem { rates, calls: 0 }
}

/// Integrates from zero to `end` in `parts` equal communication steps.
fn solve(
    ode: &mut dyn Ode,
    start: &[f64],
    nominal: f64,
    stiff: bool,
    tolerance: f64,
    end: f64,
    parts: u32,
) -> Vec<f64> {
    let mut solver = Solver::new(vec![nominal; start.len()], 0);
    let mut memory = SolverMemory::new(stiff);
    solver.states().copy_from_slice(start);
    let time = |part| end * f64::from(part) / f64::from(parts);
    for part in 0..parts {
        assert_eq!(
            solver.advance(ode, &mut memory, tolerance, (time(part), time(part + 1))),
            Ok(Stop::End)
        );
    }
    solver.states().to_vec()
}

fn assert_relative(actual: &[f64], expected: &[f64], tolerance: f64) {
    for (actual, expected) in actual.iter().zip(expected) {
        assert!((actual / expected - 1.0).abs() < tolerance, "{actual} is not {expected}");
    }
}

/// The error after `steps` equal steps, with no error control.
fn fixed_step_error(ode: &mut dyn Ode, kind: Kind, steps: u32, start: f64, exact: f64) -> f64 {
    let (mut solver, step) = (Solver::new(vec![1.0], 0), 1.0 / f64::from(steps));
    solver.race = Some(Box::new(Race::new(1)));
    solver.states()[0] = start;
    ode.rates(0.0, &solver.now.states, &mut solver.now.rates);
    for _ in 0..steps {
        solver.implicit.jacobian.update(ode, &solver.now, &[0.0], |_, _| 1.0);
        solver.implicit.measure_drift(ode, &solver.now, step);
        solver.attempt(ode, kind, step);
        std::mem::swap(&mut solver.now, &mut solver.next);
    }
    (solver.states()[0] - exact).abs()
}

#[test]
fn the_methods_have_orders_five_eight_and_four() {
    // Nonlinear and time-dependent, with the solution 1 / (1 + t²).
    let mut ode = problem(|t, x, rates| rates[0] = -2.0 * t * x[0] * x[0]);
    for (kind, steps) in [(Kind::FifthOrder, 16), (Kind::EighthOrder, 4), (Kind::Implicit, 16)] {
        let [coarse, fine] =
            [steps, 2 * steps].map(|steps| fixed_step_error(&mut ode, kind, steps, 1.0, 0.5));
        let (observed, order) = ((coarse / fine).log2(), kind.order());
        assert!((order - 0.3..order + 0.7).contains(&observed), "order {observed}, not {order}");
    }
}

#[test]
fn the_implicit_method_damps_an_infinitely_fast_mode_in_one_step() {
    let mut ode = problem(|_, x, rates| rates[0] = -1e12 * x[0]);
    assert!(fixed_step_error(&mut ode, Kind::Implicit, 1, 1.0, 0.0) < 1e-7);
}

#[test]
fn the_error_follows_the_tolerance_whatever_the_communication_step() {
    for stiff in [false, true] {
        let mut work = Vec::new();
        for tolerance in [1e-4, 1e-7, 1e-10] {
            for parts in [1, 7, 1000] {
                let mut ode = problem(|_, x, rates| rates.copy_from_slice(&[x[1], -x[0]]));
                let end = solve(&mut ode, &[0.0, 1.0], 1.0, stiff, tolerance, 10.0, parts);
                let error = (end[0] - f64::sin(10.0)).abs();
                assert!(error < 10.0 * tolerance, "{stiff}, {tolerance}, {parts}: {error}");
                work.extend((parts == 1).then_some(ode.calls));
            }
        }
        assert!(work.is_sorted_by(|loose, tight| 2 * loose < *tight), "{work:?}");
    }
}

// The reference values of the next three are from Mazzia and Magherini, "Test Set for Initial
// Value Problem Solvers", and from Hairer and Wanner's book.

#[test]
fn solves_robertsons_reaction() {
    let mut ode = problem(|_, x, rates| {
        let (first, second) = (-0.04 * x[0] + 1e4 * x[1] * x[2], 3e7 * x[1] * x[1]);
        rates.copy_from_slice(&[first, -first - second, second]);
    });
    let end = solve(&mut ode, &[1.0, 0.0, 0.0], 1e-6, true, 1e-8, 40.0, 1);
    assert_relative(&end, &[0.715_827_068_7, 9.185_534_765e-6, 0.284_163_745_7], 1e-7);
    assert!(ode.calls < 10_000, "{}", ode.calls);
    for parts in [1, 10, 1000] {
        let end = solve(&mut ode, &[1.0, 0.0, 0.0], 1.0, false, 1e-8, 1e11, parts);
        assert!((end[0] - 2.083_340_149_7e-8).abs() < 1e-8, "{parts}: {end:?}");
    }
}

#[test]
fn solves_van_der_pols_oscillator_from_either_method() {
    for stiff in [true, false] {
        let mut ode = problem(|_, x, rates| {
            rates.copy_from_slice(&[x[1], ((1.0 - x[0] * x[0]) * x[1] - x[0]) / 1e-6]);
        });
        let end = solve(&mut ode, &[2.0, 0.0], 1.0, stiff, 1e-8, 2.0, 1);
        assert_relative(&end, &[1.706_167_732_170_483, -0.892_809_701_024_797_5], 1e-6);
        // The explicit method alone would need several million.
        assert!(ode.calls < 100_000, "{}", ode.calls);
    }
}

#[test]
fn the_explicit_method_gives_way_only_below_the_step_that_the_model_names() {
    // Stability allows steps of 33 ms and of 33 µs.
    for (pole, gives_way) in [(100.0, false), (1e5, true)] {
        let mut ode = problem(|_, x, rates| rates[0] = pole * (1.0 - x[0]));
        let mut solver = Solver::new(vec![1.0], 0).stiff_below_step(1e-3);
        let mut memory = SolverMemory::new(false);
        solver.advance(&mut ode, &mut memory, 1e-6, (0.0, 10.0)).unwrap();
        assert_eq!(memory.stiff_steps >= STIFF_STEPS, gives_way, "{pole}");
        assert_relative(solver.states(), &[1.0], 1e-5);
    }
}

#[test]
fn solves_the_oregonator() {
    let mut ode = problem(|_, x, rates| {
        rates[0] = 77.27 * (x[1] + x[0] * (1.0 - 8.375e-6 * x[0] - x[1]));
        rates[1] = (x[2] - (1.0 + x[0]) * x[1]) / 77.27;
        rates[2] = 0.161 * (x[0] - x[2]);
    });
    let end = solve(&mut ode, &[1.0, 2.0, 3.0], 1e-3, true, 1e-8, 360.0, 12);
    assert_relative(
        &end,
        &[1.000_814_870_318_523, 1_228.178_521_549_917, 132.055_494_284_670_6],
        1e-6,
    );
}

#[test]
fn finds_a_crossing_that_comes_back_within_the_communication_step() {
    for stiff in [false, true] {
        // A parabola, which both methods follow with any step: below zero from 4 to 6.
        let mut ode = problem(|t, _, rates| rates[0] = 2.0 * (t - 5.0));
        let mut solver = Solver::new(vec![1.0], 1);
        solver.states()[0] = 24.0;
        let stop = solver.advance(&mut ode, &mut SolverMemory::new(stiff), 1e-8, (0.0, 10.0));
        assert!(matches!(stop, Ok(Stop::Crossing(time)) if (time - 4.0).abs() < 1e-7), "{stop:?}");
        assert!(solver.states()[0] <= 0.0);
    }
}

#[test]
fn reports_the_state_that_escapes_and_when() {
    let mut ode = problem(|_, x, rates| rates.copy_from_slice(&[0.0, x[1] * x[1]]));
    let mut solver = Solver::new(vec![1.0; 2], 0);
    solver.states().fill(1.0);
    let failure =
        solver.advance(&mut ode, &mut SolverMemory::new(false), 1e-8, (0.0, 2.0)).unwrap_err();
    assert_eq!((failure.cause, failure.state), (Cause::StepTooSmall, 1));
    assert!((failure.time - 1.0).abs() < 1e-6);
}

#[test]
fn short_steps_keep_well_within_the_tolerance_or_decline() {
    let mut ode = problem(|t, x, rates| rates.copy_from_slice(&[1.0 - x[0], f64::exp(-t)]));
    let (mut solver, mut states) = (Solver::new(vec![1.0; 2], 0), [0.0; 2]);
    solver.scales.note(&[1.0; 2]);
    assert!(!solver.try_short_step(&mut ode, &mut states, 1e-8, (0.0, 0.1)));
    assert_eq!(states, [0.0; 2]);

    let mut calls = Vec::new();
    for index in 0..10_000 {
        let (time, before) = (2e-3 * f64::from(index), ode.calls);
        assert!(solver.try_short_step(&mut ode, &mut states, 1e-8, (time, 2e-3)));
        let exact = 1.0 - f64::exp(-time - 2e-3);
        assert!(states.iter().all(|state| (state - exact).abs() < 1e-10), "{states:?} at {time}");
        calls.push(ode.calls - before);
    }
    calls.dedup();
    assert_eq!(calls, [4, 2]);
}

#[test]
fn the_interpolants_have_orders_four_and_three() {
    let mut ode = problem(|t, x, rates| rates[0] = -2.0 * t * x[0] * x[0]);
    for (kind, order) in [(Kind::FifthOrder, 4.0), (Kind::Implicit, 3.0)] {
        let [coarse, fine] = [0.01, 0.005].map(|size| {
            let (mut solver, mut within) = (Solver::new(vec![1.0], 0), [0.0]);
            solver.states()[0] = 0.5;
            solver.begin(&mut ode, 1.0).unwrap();
            solver.linearize(&mut ode, size, 1e-8);
            solver.attempt(&mut ode, kind, size);
            solver.interpolate(Step { size, is_last: false, kind }, 0.3, &mut within);
            (within[0] - 1.0 / (1.0 + (1.0 + 0.3 * size).powi(2))).abs()
        });
        // Within one step, the error falls by one order more.
        let observed = (coarse / fine).log2() - 1.0;
        assert!((observed - order).abs() < 0.4, "order {observed}, not {order}");
    }
}

#[test]
fn a_small_signal_is_as_accurate_as_a_large_one_even_beside_it() {
    for (stiff, size) in [(false, 1e-12), (true, 1e-12), (false, 1e12), (true, 1e12)] {
        let mut ode = problem(|_, x, rates| {
            rates.copy_from_slice(&[1.0 - x[0], 50.0 * x[2], 50.0 * (size - x[1])]);
        });
        let end = solve(&mut ode, &[0.0; 3], 1.0, stiff, 1e-8, 1.0, 1);
        assert!((end[1] / size - (1.0 - f64::cos(50.0))).abs() < 2e-6, "{stiff}, {size}: {end:?}");
    }
}

#[test]
fn rounding_errors_in_a_state_that_should_be_zero_are_not_chased() {
    for stiff in [false, true] {
        let mut ode = problem(|_, x, rates| {
            let noise = 0.1 * x[0] * 3.0 - 0.3 * x[0];
            rates.copy_from_slice(&[300.0 - x[0], noise.abs(), x[1] - x[2]]);
        });
        let end = solve(&mut ode, &[290.0, 0.0, 0.0], 1.0, stiff, 1e-8, 10.0, 1);
        assert!(end[1] < 1e-11 && ode.calls < 5000, "{stiff}: {end:?} after {} calls", ode.calls);
    }
}

#[test]
fn a_sparse_jacobian_takes_a_few_calls_however_many_states() {
    // Heat in a rod, from a start that decays as a whole.
    let (size, angle) = (300, std::f64::consts::PI / 301.0);
    let mut ode = problem(|_, x, rates| {
        let at = |index: usize| x.get(index).copied().unwrap_or(0.0);
        (0..size).for_each(|i| rates[i] = 1e4 * (at(i.wrapping_sub(1)) - 2.0 * at(i) + at(i + 1)));
    });
    let band = |at: usize| Vec::from_iter(at.saturating_sub(1)..size.min(at + 2));
    let mut solver = Solver::for_group(vec![1.0; size], (0..size).map(band).collect(), true);
    solver.states().iter_mut().zip(1..).for_each(|(x, at)| *x = f64::sin(angle * f64::from(at)));
    solver.advance(&mut ode, &mut SolverMemory::new(false), 1e-8, (0.0, 1.0)).unwrap();
    let decay = f64::exp(-2e4 * (1.0 - angle.cos()));
    assert_relative(&solver.states()[149..150], &[decay * f64::sin(150.0 * angle)], 1e-7);
    assert!(ode.calls < 2000, "{}", ode.calls);
}

#[test]
fn a_groups_implicit_method_has_the_same_orders() {
    let mut ode = problem(|t, x, rates| rates[0] = -2.0 * t * x[0] * x[0]);
    for (share, order) in [(1.0, 4.0), (0.3, 3.0)] {
        let [coarse, fine] = [0.1, 0.05].map(|size| {
            let (mut solver, mut within) =
                (Solver::for_group(vec![1.0], vec![vec![0]], true), [0.0]);
            solver.states()[0] = 0.2;
            solver.begin(&mut ode, 2.0).unwrap();
            solver.linearize(&mut ode, size, 1e-8);
            solver.attempt(&mut ode, Kind::Implicit, size);
            solver.interpolate(
                Step { size, is_last: false, kind: Kind::Implicit },
                share,
                &mut within,
            );
            (within[0] - 1.0 / (1.0 + (2.0 + share * size).powi(2))).abs()
        });
        let observed = (coarse / fine).log2() - 1.0;
        assert!((observed - order).abs() < 0.4, "order {observed}, not {order}");
    }
}

/// A chain in which each state depends on itself and the one before it.
fn chain(size: usize) -> Solver {
    let sparsity = (0..size).map(|at| Vec::from_iter(at..size.min(at + 2))).collect();
    Solver::for_group(vec![1.0; size], sparsity, false)
}

#[test]
fn a_group_takes_order_eight_for_a_long_oscillation_and_is_no_less_accurate_at_any_size() {
    for size in [1e-9, 1.0, -1e9] {
        let [(fifth, plain), (eighth, quick)] = [true, false].map(|looks_inside| {
            let mut ode = problem(|_, x, rates| rates.copy_from_slice(&[x[1], -x[0]]));
            let mut solver = Solver::for_group(vec![1.0; 2], vec![vec![0, 1]; 2], looks_inside);
            solver.states()[0] = size;
            solver.advance(&mut ode, &mut SolverMemory::new(false), 1e-8, (0.0, 1e3)).unwrap();
            let [cos, sin] = [solver.states()[0] / size, -solver.states()[1] / size];
            (f64::hypot(cos - f64::cos(1e3), sin - f64::sin(1e3)), ode.calls)
        });
        assert!(eighth < fifth && eighth < 1e-6, "{eighth} against {fifth}");
        assert!(3 * quick < 2 * plain, "{quick} calls against {plain}");
    }
}

#[test]
fn stiffness_is_found_while_a_signal_is_still_on_its_way_down_a_chain() {
    let lags = Vec::from_iter([1.0, 1e-4].into_iter().cycle().take(60));
    let mut ode = problem(|_, x, rates| {
        let inputs = [1.0].into_iter().chain(x.iter().copied());
        inputs.zip(0..60).for_each(|(input, at)| rates[at] = (input - x[at]) / lags[at]);
    });
    let mut solver = chain(lags.len());
    solver.advance(&mut ode, &mut SolverMemory::new(false), 1e-8, (0.0, 5.0)).unwrap();
    assert_relative(&solver.states()[..1], &[1.0 - f64::exp(-5.0)], 1e-8);
    // The explicit methods would need 90,000.
    assert!(ode.calls < 45_000, "{}", ode.calls);
}

#[test]
fn a_state_that_dwindles_and_grows_again_is_right_whatever_the_communication_step() {
    for (stiff, parts) in [(false, 1), (false, 10), (false, 1000), (true, 1), (true, 10)] {
        for (start, turn) in [(1.0, 9.0), (-1e-9, 4.0), (1e6, 8.0)] {
            let mut ode = problem(|t, x, rates| rates[0] = (t - turn) * x[0]);
            let end = solve(&mut ode, &[start], 1.0, stiff, 1e-8, 2.0 * turn, parts);
            assert_relative(&end, &[start], 1e-6);
        }
        // Lotka and Volterra's predators fall to 1e-15, and the sum stays constant.
        let mut ode = problem(|_, x, rates| {
            rates.copy_from_slice(&[x[0] * (1.0 - x[1]), 5.0 * x[1] * (x[0] - 1.0)]);
        });
        let sum = |x: &[f64]| [5.0 * (x[0] - x[0].ln()) + x[1] - x[1].ln()];
        let end = solve(&mut ode, &[10.0, 1.0], 1.0, stiff, 1e-8, 100.0, parts);
        assert_relative(&sum(&end), &sum(&[10.0, 1.0]), 1e-6);
        // This one falls to 1e-49.
        let mut ode = problem(|t, x, rates| rates[0] = (t - 15.0) * x[0]);
        assert_relative(&solve(&mut ode, &[1.0], 1.0, stiff, 1e-8, 30.0, parts), &[1.0], 1e-5);
    }
}

#[test]
fn a_state_that_has_dwindled_to_any_size_takes_a_feed_in_its_stride() {
    let feeds: [fn(f64) -> f64; 4] = [
        |since| since.clamp(0.0, 1.0).powi(2),
        |since| since.clamp(0.0, 1.0).powf(1.5),
        |since| 0.5 + 0.5 * since.tanh(),
        |since| since.clamp(0.0, 1.0),
    ];
    for (shape, feed) in feeds.into_iter().enumerate() {
        for (decay, onset) in
            [0.5, 1.0, 2.0, 3.0, 10.0, 1e3, 1e7].into_iter().flat_map(|it| [(it, 30.3), (it, 50.0)])
        {
            for (stiff, parts) in [(false, 1), (false, 150), (true, 7)] {
                // While the feed is full, the state rests at 1.
                let mut ode = problem(|t, x, rates| {
                    rates[0] = decay * (1.0 + 0.01 * t) * (feed(t - onset) - x[0]);
                });
                let end = solve(&mut ode, &[1.0], 1.0, stiff, 1e-8, 150.0, parts);
                assert_relative(&end, &[1.0], 1e-7);
                assert!(ode.calls < 100_000, "{shape}, {decay}, {onset}, {stiff}: {}", ode.calls);
            }
        }
    }
}
