//! The fields that the study runs: the built-in one, its variants, and a generated one.

use fmuloop_models::gas_lift::Producer;
use fmuloop_standard::TypedValue;

use crate::{Error, Result, System};

/// What each optimiser measures, with the noise that its filter assumes.
const MEASUREMENTS: [(&str, f64); 5] = [
    ("annulus_pressure", 1e4),
    ("wellhead_pressure", 1e4),
    ("bottomhole_pressure", 1e4),
    ("oil_rate", 0.2),
    ("gas_rate", 0.05),
];
const WELLS_PER_COMPANY: usize = 5;

pub fn well_count(system: &System) -> usize {
    system.components.keys().filter(|name| name.starts_with("well")).count()
}

/// A well as the system has it, at a given gas-oil ratio.
pub fn producer(system: &System, well: usize, gas_oil_ratio: f64) -> Result<Producer> {
    let parameter = |name: &str| match system.constant(system.port(&format!("well{well}.{name}"))?)
    {
        Some(&TypedValue::Real(value)) => Ok(value),
        _ => Err(Error::input(format!("well{well}.{name} is no number"))),
    };
    Ok(Producer {
        oil_density: parameter("oil_density")?,
        reservoir_pressure: parameter("reservoir_pressure")?,
        gas_oil_ratio,
    })
}

pub fn with_noise(mut system: System) -> Result<System> {
    for well in 1..=well_count(&system) {
        for (index, (signal, deviation)) in MEASUREMENTS.into_iter().enumerate() {
            let sensor = format!("sensor{well}_{signal}");
            system.add_model(&sensor, "Sensor")?;
            let seed = (well * MEASUREMENTS.len() + index) as f64;
            for (name, value) in [
                ("time_constant", 0.0),
                ("noise_deviation", deviation),
                ("noise_interval", 1.0),
                ("seed", seed),
            ] {
                system.set(&format!("{sensor}.{name}"), value)?;
            }
            system.connect(&format!("well{well}.{signal}"), &format!("{sensor}.u"))?;
            system.connect(&format!("{sensor}.y"), &format!("optimizer{well}.{signal}"))?;
        }
    }
    Ok(system)
}

/// Wells that are spread over the published ranges, and short of lift gas.
pub fn generated(wells: usize) -> Result<System> {
    let mut system = System::new("gas-lift-generated");
    system.add_model("coordinator", "PriceCoordinator")?;
    for (element, name) in [
        ("limit[1]", "lift_gas_limit"),
        ("limit[2]", "produced_gas_limit"),
        ("price[1]", "lift_gas_price"),
        ("price[2]", "produced_gas_price"),
    ] {
        system.rename(0, element, name)?;
    }
    // The totals answer a price in proportion to the number of wells.
    let size = wells as f64;
    system
        .set("coordinator.step_length", [1e-3 / size, 5e-4 / size])?
        .set("coordinator.limit", [1.2 * size, 5.8 * size])?;
    for well in 1..=wells {
        let (company, seat) =
            ((well - 1) / WELLS_PER_COMPANY + 1, (well - 1) % WELLS_PER_COMPANY + 1);
        let [plant, optimizer] = ["well", "optimizer"].map(|kind| format!("{kind}{well}"));
        // Multiples of an irrational number fill a range evenly.
        let spread = |irrational: f64, from: f64, to: f64| {
            from + (to - from) * (well as f64 * irrational.sqrt()).fract()
        };
        for (name, model) in [(&plant, "GasLiftWell"), (&optimizer, "GasLiftOptimizer")] {
            system
                .add_model(name, model)?
                .set(&format!("{name}.oil_density"), spread(2.0, 790.0, 820.0))?;
            system.set(&format!("{name}.reservoir_pressure"), spread(3.0, 150e5, 165e5))?;
        }
        system.set(&format!("{plant}.gas_oil_ratio"), spread(5.0, 0.087, 0.11))?;
        system.connect(&format!("{optimizer}.lift_gas"), &format!("{plant}.lift_gas"))?;
        let prices = ["lift_gas_price", "produced_gas_price"].map(|signal| ("coordinator", signal));
        for (source, signal) in
            MEASUREMENTS.map(|(signal, _)| (plant.as_str(), signal)).into_iter().chain(prices)
        {
            system.connect(&format!("{source}.{signal}"), &format!("{optimizer}.{signal}"))?;
        }
        for (resource, kind, source) in
            [(1, "lift", format!("{optimizer}.lift_gas")), (2, "gas", format!("{plant}.gas_rate"))]
        {
            let total = format!("company{company}_{kind}");
            if seat == 1 {
                let report = format!("coordinator.usage[{}]", 2 * (company - 1) + resource);
                system.add_model(&total, "Sum")?.connect(&format!("{total}.y"), &report)?;
            }
            system.connect(&source, &format!("{total}.u[{seat}]"))?;
        }
    }
    system.set_stop("2 h")?.set_step(1.0)?;
    Ok(system)
}
