//! Jumps in signals between components that co-simulate.

use super::{last, summary};
use crate::support::{Sandbox, assert_close};

#[test]
fn a_jump_that_comes_through_a_block_is_no_slope() {
    let sandbox = Sandbox::new();
    sandbox.write("u.csv", "time,u\n0,0\n1,0\n1,1\n3,1\n");
    sandbox.write("flat.csv", "time,u\n0,0\n3,0\n");
    for (changes, jump) in [
        ("", "{ table = 'u.csv', column = 'u' }"),
        ("", "'step.y'"),
        ("changes = [{ time = 1, set = { 'sum.a' = 1 } }]", "0"),
    ] {
        let system = format!(
            "[experiment]\nstop = 3\nstep = 1\nextrapolate = true\n{changes}
            [components]
            step = {{ model = 'Step', parameters.start_time = 1 }}
            sum = {{ expression = 'a + b', inputs = {{ a = {jump}, b = {{ table = 'flat.csv', column = 'u' }} }} }}
            gain = {{ model = 'Gain', inputs.u = 'sum.y' }}
            area = {{ model = 'Integrator', inputs.u = 'gain.y' }}"
        );
        for algorithm in ["iterative", "gauss-seidel", "adaptive"] {
            let answer = summary(&sandbox, &system, &["--algorithm", algorithm], 0);
            assert_close(last(&answer, "area.y"), 2.0, 1e-6);
        }
    }
}
