//! The way back from physical points.

use input_model::lsf_core::{Batch, Points, fill_standard_normal, stream};
use input_model::{Correlation, InputModel};

use crate::marginal;

#[test]
fn the_standard_point_of_a_physical_one_is_found_unless_there_is_none() {
    let marginals = [
        "lognormal mean=3 std=1",
        "constant value=2",
        "uniform lower=1 upper=2",
        "gumbel mean=9 std=2",
    ];
    let model = InputModel::new(marginals.map(marginal)).unwrap();
    let model = model
        .with_correlations(&[Correlation::pearson(0, 3, 0.5)])
        .unwrap();
    let mut standard = Points::zeros(3, 20);
    fill_standard_normal(&mut stream(0, 0), standard.as_flat_mut());
    let physical = model.to_physical(standard.batch()).unwrap();
    for (found, point) in model
        .to_standard(physical.batch())
        .unwrap()
        .into_iter()
        .zip(standard.iter())
    {
        assert!(
            found
                .unwrap()
                .iter()
                .zip(point)
                .all(|(a, b)| (a - b).abs() < 1e-8)
        );
    }
    let impossible = [-1.0, 2.0, 1.5, 9.0, 3.0, 2.1, 1.5, 9.0, 3.0, 2.0, 2.5, 9.0];
    assert_eq!(
        model
            .to_standard(Batch::new(4, &impossible).unwrap())
            .unwrap(),
        [None, None, None]
    );
}
