use fmuloop_fmu::Model;

/// A model.
#[derive(Model)]
struct WrongStart {
    /// A variable.
    #[parameter(start = "one")]
    x: f64,
}

fmuloop_fmu::catalogue! { plants: [WrongStart] }

fn main() {}
