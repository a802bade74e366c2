//! The numbers over which shared equations are written: plain, or dual for their derivatives.

use num_dual::DualNum;

pub trait Number: DualNum<Primitive = f64> + Copy {
    fn at_least(self, floor: f64) -> Self {
        if self.re() > floor { self } else { floor.into() }
    }
}

impl<T: DualNum<Primitive = f64> + Copy> Number for T {}
