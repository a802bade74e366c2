use fmuloop_fmu::Model;

/// A model.
#[derive(Model)]
struct WrongStart {
    /// A variable.
    #[parameter(start = "one")] //~ a `&str` cannot be the start value of a `f64`
    x: f64,
}

fmuloop_fmu::catalogue! { plants: [WrongStart] } //~ `WrongStart` has no equations

fn main() {}
