//! The explicit method of order eight by Prince and Dormand, with the error estimate of DOP853 in
//! Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I". It has no interpolant here.

use super::stages::{Stage, Stages};
use super::{Ode, Point};

#[rustfmt::skip]
#[allow(clippy::type_complexity)]
const STAGES: (
    Stage<1>, Stage<2>, Stage<3>, Stage<4>, Stage<5>, Stage<6>, Stage<7>, Stage<8>, Stage<9>,
    Stage<10>, Stage<11>,
) = (
    Stage(0.05260015195876773, [0.05260015195876773]),
    Stage(0.0789002279381516, [0.0197250569845379, 0.0591751709536137]),
    Stage(0.1183503419072274, [
        0.02958758547680685, 0.0, 0.08876275643042054,
    ]),
    Stage(0.2816496580927726, [
        0.2413651341592667, 0.0, -0.8845494793282861, 0.924834003261792,
    ]),
    Stage(0.3333333333333333, [
        0.037037037037037035, 0.0, 0.0, 0.17082860872947386, 0.12546768756682242,
    ]),
    Stage(0.25, [
        0.037109375, 0.0, 0.0, 0.17025221101954405, 0.06021653898045596, -0.017578125,
    ]),
    Stage(0.3076923076923077, [
        0.03709200011850479, 0.0, 0.0, 0.17038392571223998, 0.10726203044637328,
        -0.015319437748624402, 0.008273789163814023,
    ]),
    Stage(0.6512820512820513, [
        0.6241109587160757, 0.0, 0.0, -3.3608926294469414, -0.868219346841726, 27.59209969944671,
        20.154067550477894, -43.48988418106996,
    ]),
    Stage(0.6, [
        0.47766253643826434, 0.0, 0.0, -2.4881146199716677, -0.590290826836843, 21.230051448181193,
        15.279233632882423, -33.28821096898486, -0.020331201708508627,
    ]),
    Stage(0.8571428571428571, [
        -0.9371424300859873, 0.0, 0.0, 5.186372428844064, 1.0914373489967295, -8.149787010746927,
        -18.52006565999696, 22.739487099350505, 2.4936055526796523, -3.0467644718982196,
    ]),
    Stage(1.0, [
        2.273310147516538, 0.0, 0.0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
        27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303,
        0.6433927460157636,
    ]),
);
#[rustfmt::skip]
const WEIGHTS: [f64; 12] = [
    0.054293734116568765, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003,
    -5.801203960010585, 0.3111643669578199, -0.1521609496625161, 0.20136540080403034,
    0.04471061572777259,
];
/// For the distances to embedded solutions of orders five and three.
#[rustfmt::skip]
const ERROR_WEIGHTS: [[f64; 12]; 2] = [
    [
        0.01312004499419488, 0.0, 0.0, 0.0, 0.0, -1.2251564463762044, -0.4957589496572502,
        1.6643771824549864, -0.35032884874997366, 0.3341791187130175, 0.08192320648511571,
        -0.022355307863886294,
    ],
    [
        -0.18980075407240762, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003,
        -5.801203960010585, -0.4226823213237919, -0.1521609496625161, 0.20136540080403034,
        0.02265179219836082,
    ],
];
/// The two distances give an estimate of order eight, but that is not trusted below this share of
/// the first, which may be small by chance.
const LEAST_SHARE: f64 = 0.02;

#[derive(Clone)]
pub struct EighthOrder(Stages);

impl EighthOrder {
    pub const CALLS: u32 = 12;

    pub fn new(size: usize) -> Self {
        Self(Stages::new(size, WEIGHTS.len()))
    }

    pub fn attempt(
        &mut self,
        ode: &mut dyn Ode,
        from: &Point,
        step: f64,
        to: &mut Point,
        error: &mut [f64],
    ) {
        let stages = &mut self.0;
        stages.begin(from);
        stages.take(STAGES.0, ode, from, step);
        stages.take(STAGES.1, ode, from, step);
        stages.take(STAGES.2, ode, from, step);
        stages.take(STAGES.3, ode, from, step);
        stages.take(STAGES.4, ode, from, step);
        stages.take(STAGES.5, ode, from, step);
        stages.take(STAGES.6, ode, from, step);
        stages.take(STAGES.7, ode, from, step);
        stages.take(STAGES.8, ode, from, step);
        stages.take(STAGES.9, ode, from, step);
        stages.take(STAGES.10, ode, from, step);
        stages.finish(WEIGHTS, ode, from, step, to);
        let [fifth, third] = ERROR_WEIGHTS.map(|weights| stages.weighted(weights));
        for ((error, fifth), third) in error.iter_mut().zip(fifth).zip(third) {
            let share = fifth.abs() / (fifth.abs() + 0.1 * third.abs() + f64::MIN_POSITIVE);
            *error = step * fifth * if share < LEAST_SHARE { LEAST_SHARE } else { share };
        }
    }
}
