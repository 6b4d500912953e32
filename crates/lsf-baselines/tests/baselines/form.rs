use darcy_fem::{Darcy, Settings};
use lsf_baselines::Form;
use lsf_baselines::lsf_core::problems::{FourBranch, Linear};
use lsf_baselines::lsf_core::vector::{dot, norm};
use lsf_baselines::lsf_core::*;
use proptest::prelude::*;

use crate::{cases, seeded, warns};

fn form(g: &dyn LimitState) -> Estimate {
    Form::default().run(g, &seeded(0)).unwrap()
}

#[test]
fn darcy_has_its_known_index() {
    let estimate = form(&Darcy::new(&Settings::default()).unwrap());
    assert_eq!(estimate.status, Status::Converged);
    assert!((estimate.reliability_index.unwrap() - 4.587).abs() < 1e-3);
    assert!((estimate.probability_sorm.unwrap() / 7.78e-6 - 1.0).abs() < 0.05);
}

#[test]
fn it_finds_all_four_design_points_from_any_seed() {
    for seed in 0..50 {
        for g in [
            &FourBranch::new() as &dyn LimitState,
            &WithoutGradient::new(FourBranch::new()),
        ] {
            let estimate = Form::default().run(g, &seeded(seed)).unwrap();
            assert_eq!(estimate.modes.len(), 4);
            for (mode, distance) in estimate.modes.iter().zip([3.0, 3.0, 3.5, 3.5]) {
                assert!((norm(&mode.point) - distance).abs() < 1e-3);
                assert!((mode.importance()[0] - 0.5).abs() < 0.01);
            }
        }
    }
}

#[test]
fn seven_printed_digits_are_enough() {
    // A product of lognormal variables: flat in standard normal space, at a distance of 4.
    let deflection = |x: &[f64]| 1.234 * (0.08 * x[0] - 0.04 * x[1] + 0.01 * x[2]).exp();
    let printed = |value: f64| format!("{value:.6e}").parse::<f64>().unwrap();
    let g = from_fn(3, |x| 1.234 * 0.36_f64.exp() - printed(deflection(x)));
    for seed in 0..20 {
        let estimate = Form::default().run(&g, &seeded(seed)).unwrap();
        assert_eq!(
            (estimate.status, estimate.modes.len()),
            (Status::Converged, 1)
        );
        assert!((estimate.reliability_index.unwrap() - 4.0).abs() < 1e-3);
        assert!((estimate.probability_sorm.unwrap() / normal::cdf(-4.0) - 1.0).abs() < 0.02);
        assert!(estimate.calls.total() < 300, "{estimate}");
    }
}

#[test]
fn sorm_is_left_out_beyond_its_limit_on_calls() {
    // In 5 dimensions it takes 4 gradients with their values.
    let run = |limit| {
        let method = Form::default().with_max_sorm_calls(limit);
        method.run(&Linear::new(5, 3.0), &seeded(0)).unwrap()
    };
    let (with, without) = (run(8), run(7));
    assert!(with.probability_sorm.is_some() && !warns(&with, "sorm_skipped"));
    assert!(without.probability_sorm.is_none() && warns(&without, "sorm_skipped"));
    assert_eq!(with.calls.total(), without.calls.total() + 8);
}

#[test]
fn a_flat_origin_does_not_stop_it() {
    let g = from_fn(2, |x| 3.0 - x[0] * x[1]).with_gradient(|x| vec![-x[1], -x[0]]);
    let modes = form(&g).modes;
    assert_eq!(modes.len(), 2);
    assert!((modes.iter()).all(|mode| (norm(&mode.point) - 6.0_f64.sqrt()).abs() < 1e-3));
}

#[test]
fn a_search_that_does_not_converge_gives_no_number() {
    let never = from_fn(2, |x| 1.0 + x[0] * x[0]);
    let step = from_fn(2, |x| if x[0] > 3.5 { -1.0 } else { 1.0 });
    let hurried = Form::default().with_max_iterations(1).with_starts(1);
    let hurried = hurried.run(&Linear::new(2, 3.0), &seeded(0)).unwrap();
    for estimate in [form(&never), form(&step), hurried] {
        assert_eq!(estimate.status, Status::Unreliable);
        assert!(estimate.probability.is_nan() && warns(&estimate, "no_design_point"));
    }
}

#[test]
fn it_doubts_itself_where_it_is_far_off() {
    let sphere = from_fn(20, |x| 64.0 - dot(x, x));
    // The origin fails, but hardly any typical point does.
    let needle = from_fn(100, |x| 0.1 * dot(&x[1..], &x[1..]) - 4.5 - x[0]);
    // A cliff that no gradient points to.
    let cliff = from_fn(2, |x| {
        if x[0] < -2.0 {
            -1.0
        } else {
            4.0 - x[0] - 0.1 * x[1] * x[1]
        }
    });
    let cliff_in_the_way = from_fn(1, |x| if x[0] < -2.0 { -1.0 } else { 4.0 - x[0] });
    for g in [sphere, needle, cliff, cliff_in_the_way] {
        assert_eq!(form(&g).status, Status::Unreliable, "d = {}", g.dim());
    }
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn the_index_of_a_plane_is_exact(dim in 1..60_usize, beta in -4.0..12.0_f64) {
        let g = Linear::new(dim, beta);
        for estimate in [form(&g), form(&WithoutGradient::new(g))] {
            prop_assert_eq!((estimate.status, estimate.modes.len()), (Status::Converged, 1));
            prop_assert!((estimate.reliability_index.unwrap() - beta).abs() < 1e-8);
            prop_assert!(estimate.interval.is_none() && warns(&estimate, "approximation"));
        }
    }

    #[test]
    fn sorm_is_breitungs_formula_on_a_paraboloid(
        beta in 2.0..5.0_f64, a in -0.1..0.5_f64, b in -0.1..0.5_f64,
    ) {
        // Its principal axes are orthonormal and lie along none of the coordinates.
        let axes = [[2.0, 2.0, 1.0], [-2.0, 1.0, 2.0], [1.0, -2.0, 2.0]].map(|v| v.map(|x| x / 3.0));
        let g = || from_fn(3, move |x| {
            let [u, v, w] = axes.map(|axis| dot(&axis, x));
            beta - u + 0.5 * (a * v * v + b * w * w)
        });
        let exact = g().with_gradient(move |x| {
            let [_, v, w] = axes.map(|axis| dot(&axis, x));
            (0..3).map(|i| -axes[0][i] + a * v * axes[1][i] + b * w * axes[2][i]).collect()
        });
        let expected = normal::cdf(-beta) / ((1.0 + beta * a) * (1.0 + beta * b)).sqrt();
        for estimate in [form(&exact), form(&g())] {
            prop_assert!((estimate.probability_sorm.unwrap() / expected - 1.0).abs() < 2e-3);
        }
    }
}

/// Safe now and failed a moment later, with a correlation of 0.99999999 between the two loads.
#[test]
fn a_thin_wedge_is_measured_by_its_parts_and_doubted_without_them() {
    let correlation = 0.999_999_99_f64;
    let margins = |u: &[f64]| {
        let later = correlation * u[1] + (1.0 - correlation * correlation).sqrt() * u[2];
        let capacity = 5.0 + 0.3 * u[0];
        vec![
            3.0 + 0.5 * u[1] - capacity,
            capacity - 1e-5 - 3.0 - 0.5 * later,
        ]
    };
    let system = lsf_core::System::parallel(["safe now", "failed later"]).unwrap();
    let wedge = lsf_core::from_margins(3, system, margins);
    let result = Form::default().run(&wedge, &Options::default()).unwrap();
    assert_eq!(result.status, Status::Converged);
    assert!(
        (result.probability / 6.39e-8 - 1.0).abs() < 0.05,
        "{result}"
    );

    let hidden = lsf_core::BlackBox::new(&wedge);
    let result = Form::default().run(&hidden, &Options::default()).unwrap();
    assert_eq!(result.status, Status::Unreliable, "{result}");
}
