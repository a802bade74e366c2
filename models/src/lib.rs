//! The blocks, plants and controllers of fmuloop: equations only.

#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod ammonia;
mod blocks;
mod dac;
#[doc(hidden)]
#[allow(missing_docs, reason = "only for the study")]
pub mod gas_lift;
mod house;
mod numerics;
mod rankine;

use blocks::{control, estimation, linear, logic, lookup, math, metrics, nonlinear, sources};

fmuloop_fmu::catalogue! {
    sources: [
        sources::Constant,
        sources::Step,
        sources::Ramp,
        sources::Clock,
        sources::Sine,
        sources::Square,
        sources::Trapezoid,
        sources::Chirp,
        sources::Prbs,
        sources::Noise,
        sources::TimeTable,
        sources::BooleanStep,
        sources::BooleanPulse,
        sources::BooleanTable,
    ],
    math: [
        math::Gain,
        math::MatrixGain,
        math::Sum,
        math::Product,
        math::Divide,
        math::Minimum,
        math::Maximum,
        lookup::Lookup1D,
        lookup::Lookup2D,
    ],
    logic: [
        logic::Switch,
        logic::Compare,
        logic::And,
        logic::Or,
        logic::Not,
        logic::Timer,
        logic::OnDelay,
        logic::OffDelay,
        logic::Latch,
        logic::Edge,
        logic::Counter,
        logic::TriggeredSampler,
    ],
    linear: [
        linear::Integrator,
        linear::Derivative,
        linear::FirstOrder,
        linear::SecondOrder,
        linear::LeadLag,
        linear::LowPass,
        linear::HighPass,
        linear::Notch,
        linear::TransferFunction,
        linear::StateSpace,
        linear::DeadTime,
        linear::VariableDelay,
        linear::Fopdt,
        linear::Sopdt,
        linear::TransferMatrix,
        linear::ZeroOrderHold,
        linear::UnitDelay,
        linear::DiscreteIntegrator,
        linear::DiscreteTransferFunction,
        linear::DiscreteStateSpace,
        linear::MovingAverage,
    ],
    nonlinear: [
        nonlinear::Saturation,
        nonlinear::RateLimiter,
        nonlinear::DeadZone,
        nonlinear::Relay,
        nonlinear::Quantizer,
        nonlinear::Valve,
        nonlinear::Sensor,
    ],
    control: [
        control::Pid,
        control::ContinuousPid,
        control::GainSchedule,
        control::FuzzyGainScheduler,
        control::ModelBank,
        control::SmithPredictor,
        control::SplitRange,
        control::Pwm,
        control::StateFeedback,
        control::LinearMpc,
        control::PriceCoordinator,
    ],
    estimation: [
        estimation::KalmanFilter,
    ],
    metrics: [
        metrics::Iae,
        metrics::Ise,
        metrics::Itae,
        metrics::TotalVariation,
        metrics::RunningMean,
        metrics::RunningExtremes,
        metrics::TimeToLevel,
        metrics::EnergyMeter,
    ],
    house: [
        house::HouseHeating,
        house::HouseMpc,
        house::HouseInvariantTracker,
    ],
    gas_lift: [
        gas_lift::GasLiftWell,
        gas_lift::GasLiftOptimizer,
    ],
    ammonia: [
        ammonia::AmmoniaCycle,
        ammonia::AmmoniaDryCycle,
    ],
    dac: [
        dac::DacCartridge,
        dac::DacThermalStore,
        dac::DacRadiator,
        dac::DacManifold,
        dac::DacVirtualSensor,
        dac::DacStateSelector,
        dac::DacSequencer,
        dac::DacPerformanceMark,
    ],
    rankine: [
        rankine::RankineEvaporator,
        rankine::RankineFeedforward,
        rankine::TruckCycle,
    ],
}

macro_rules! systems {
    ($($name:literal),* $(,)?) => {
        /// The name and the TOML of each built-in system.
        pub const SYSTEMS: &[(&str, &str)] = &[$(($name, include_str!(concat!("../systems/", $name, ".toml")))),*];
    };
}

systems! {
    "house-heating-pi",
    "house-heating-mpc",
    "house-heating-invariant",
    "gas-lift",
    "ammonia",
    "ammonia-evaporator-level",
    "ammonia-high-pressure",
    "ammonia-outlet-temperature",
    "ammonia-subcooling",
    "ammonia-exit-difference",
    "ammonia-valve",
    "ammonia-fixed-restriction",
    "ammonia-thermostatic-valve",
    "ammonia-receiver",
    "ammonia-internal-exchanger",
    "dac-heating",
    "dac-cycle",
    "rankine-scheduled",
    "rankine-bayesian",
    "rankine-adaptive",
    "rankine-inverse",
}
