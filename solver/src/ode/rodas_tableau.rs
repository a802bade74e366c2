//! The coefficients of two Rosenbrock methods of one form.

pub const GAMMA: f64 = 0.25;

pub struct Stage {
    pub node: f64,
    /// Weight of `∂f/∂t`.
    pub drift: f64,
    /// Weights of the earlier increments in the trial point.
    pub coupling: &'static [f64],
    /// Weights of the earlier increments in the right-hand side.
    pub feedback: &'static [f64],
}

pub struct Tableau {
    pub stages: [Stage; 6],
    /// The weights of the first five increments in the interpolant's terms of second and third order.
    pub dense_weights: [[f64; 5]; 2],
}

/// Hairer and Wanner, "Solving Ordinary Differential Equations II".
#[rustfmt::skip]
pub static RODAS4: Tableau = Tableau {
    stages: [
        Stage { node: 0.0, drift: 0.25, coupling: &[], feedback: &[] },
        Stage { node: 0.386, drift: -0.1043, coupling: &[1.544], feedback: &[-5.6688] },
        Stage {
            node: 0.21, drift: 0.1035,
            coupling: &[0.9466785280815826, 0.2557011698983284],
            feedback: &[-2.430093356833875, -0.2063599157091915],
        },
        Stage {
            node: 0.63, drift: -0.0362,
            coupling: &[3.314825187068521, 2.896124015972201, 0.9986419139977817],
            feedback: &[-0.1073529058151375, -9.594562251023355, -20.47028614809616],
        },
        Stage {
            node: 1.0, drift: 0.0,
            coupling: &[1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895],
            feedback: &[7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
        },
        Stage {
            node: 1.0, drift: 0.0,
            coupling: &[1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1.0],
            feedback: &[8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
        },
    ],
    dense_weights: [
        [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
        [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872],
    ],
};

/// Steinebach, "Order-reduction of ROW-methods for DAEs and method of lines applications". It keeps
/// its order where a stiff state follows a moving signal.
#[rustfmt::skip]
pub static RODASP: Tableau = Tableau {
    stages: [
        Stage { node: 0.0, drift: 0.25, coupling: &[], feedback: &[] },
        Stage { node: 0.75, drift: -0.5, coupling: &[3.0], feedback: &[-12.0] },
        Stage {
            node: 0.21, drift: -0.023504,
            coupling: &[1.831036793486759, 0.4955183967433795],
            feedback: &[-8.791795173947035, -2.207865586973518],
        },
        Stage {
            node: 0.63, drift: -0.0362,
            coupling: &[2.304376582692669, -0.05249275245743001, -1.176798761832782],
            feedback: &[10.81793056857153, 6.780270611428266, 19.5348594464241],
        },
        Stage {
            node: 1.0, drift: 0.0,
            coupling: &[-7.170454962423024, -4.741636671481785, -16.31002631330971, -1.062004044111401],
            feedback: &[34.19095006749676, 15.49671153725963, 54.7476087596413, 14.16005392148534],
        },
        Stage {
            node: 1.0, drift: 0.0,
            coupling: &[-7.170454962423024, -4.741636671481785, -16.31002631330971, -1.062004044111401, 1.0],
            feedback: &[34.62605830930532, 15.30084976114473, 56.99955578662667, 18.40807009793095, -5.714285714285717],
        },
    ],
    dense_weights: [
        [25.09876703708589, 11.62013104361867, 28.49148307714626, -5.664021568594133, 0.0],
        [1.638054557396973, -0.7373619806678748, 8.47791821923899, 15.9925314877952, -1.882352941176471],
    ],
};
