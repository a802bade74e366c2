//! The blocks, plants and controllers of fmuloop: equations only.

#![forbid(unsafe_code)]

mod blocks;
mod house;

use blocks::{control, linear, math, metrics, sources};

fmuloop_fmu::catalogue! {
    sources: [
        sources::Sine,
        sources::Square,
    ],
    math: [
        math::Gain,
    ],
    linear: [
        linear::FirstOrder,
    ],
    control: [
        control::Pid,
    ],
    metrics: [
        metrics::EnergyMeter,
    ],
    house: [
        house::HouseHeating,
    ],
}

macro_rules! systems {
    ($($name:literal),* $(,)?) => {
        /// The name and the TOML of each built-in system.
        pub const SYSTEMS: &[(&str, &str)] = &[$(($name, include_str!(concat!("../systems/", $name, ".toml")))),*];
    };
}

systems!["house-heating-pi"];
