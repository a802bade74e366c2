//! De Oliveira, Jäschke and Skogestad, "Dynamic online optimization of a house heating system in a
//! fluctuating energy price scenario".

mod room;

pub use room::HouseHeating;
