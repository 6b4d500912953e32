//! Studies against closed forms.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use adaptive_is::Auto;
use lsf_family::lsf_core::{
    Error, Estimate, LimitState, Method, ModelCost, Observer, Options, Progress, Status,
    fill_standard_normal, from_fn, normal, stream,
};
use lsf_family::{Design, Evaluation, Family, Point, Study};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn study<T>(
    family: &dyn Family,
    options: &Options,
    work: impl FnOnce(&mut Study<'_>) -> T,
) -> (T, u64) {
    let (method, mut observer) = (Auto::default(), |_: &Progress| ControlFlow::Continue(()));
    let mut study = Study::new(family, &method, options, &mut observer);
    (work(&mut study), study.calls().total())
}

fn evenly(low: f64, high: f64, count: u32) -> Vec<f64> {
    Vec::from_iter((0..count).map(|k| low + (high - low) * f64::from(k) / f64::from(count - 1)))
}

fn plane(index: f64) -> impl LimitState {
    from_fn(2, move |u| index - 0.6 * u[0] - 0.8 * u[1])
}

#[track_caller]
fn assert_meets(point: &Point, exact: f64) {
    let estimate = &point.estimate;
    assert_eq!(estimate.status, Status::Converged);
    let off = (estimate.probability / exact).ln().abs();
    assert!(
        off < 4.0 * estimate.cov.unwrap(),
        "at {}: {estimate}, not {exact:e}",
        point.value
    );
}

#[test]
fn a_curve_that_is_not_monotone_is_shared_and_every_call_is_counted() {
    let index = |value: f64| 2.5 + 2.5 * value * value;
    let count = Arc::new(AtomicU64::new(0));
    let family = |value: f64| {
        let count = count.clone();
        from_fn(3, move |u| {
            count.fetch_add(1, Ordering::Relaxed);
            (0.3 * index(value)).exp() - (0.3 * u[1]).exp()
        })
    };
    let mut values = evenly(1.0, -1.0, 12);
    values.push(values[3]);
    let (points, calls) = study(&family, &Options::default(), |study| {
        study.curve(&values).unwrap()
    });
    assert!(points.iter().map(|point| point.value).eq(values));
    (points.iter()).for_each(|point| assert_meets(point, normal::cdf(-index(point.value))));
    assert_eq!(points.iter().filter(|point| point.is_shared).count(), 11);
    assert_eq!(calls, count.load(Ordering::Relaxed));
}

#[test]
fn a_mode_that_neither_end_has_is_found() {
    let second = |value: f64| 3.0 + 6.0 * (value - 4.2).powi(2);
    let family = |value: f64| from_fn(2, move |u| (value - u[0]).min(second(value) - u[1]));
    let (points, _) = study(&family, &Options::default(), |study| {
        study.curve(&evenly(3.0, 5.4, 9))
    });
    for point in points.unwrap() {
        assert_meets(
            &point,
            normal::cdf(-point.value) + normal::cdf(-second(point.value)),
        );
    }
}

#[test]
fn a_model_that_only_passes_or_fails_is_run_at_each_value() {
    let family = |value: f64| from_fn(2, move |u| if u[0] > value { -1.0 } else { 1.0 });
    let (points, _) = study(&family, &Options::default(), |study| {
        study.curve(&[2.0, 2.8, 3.5])
    });
    for point in points.unwrap() {
        assert!(!point.is_shared);
        assert_meets(&point, normal::cdf(-point.value));
    }
}

#[test]
fn the_budget_holds_for_the_whole_curve() {
    let values = evenly(2.5, 5.0, 8);
    let (_, needed) = study(&plane, &Options::default(), |study| study.curve(&values));
    for limit in [1, needed / 2, needed - 1] {
        let options = Options::default().with_max_calls(limit);
        let (points, calls) = study(&plane, &options, |study| study.curve(&values).unwrap());
        assert!(calls <= limit && points.len() == values.len());
        assert!(
            points
                .iter()
                .any(|point| point.estimate.status == Status::BudgetExhausted)
        );
    }
}

#[test]
fn jobs_do_not_change_the_result() {
    let curve = |jobs| {
        let (method, mut observer) = (Auto::default(), |_: &Progress| ControlFlow::Continue(()));
        let study = Study::new(&plane, &method, &Options::default(), &mut observer);
        study.with_jobs(jobs).curve(&evenly(2.5, 4.0, 5)).unwrap()
    };
    assert_eq!(curve(1), curve(3));
}

#[test]
fn a_design_meets_its_target_with_or_without_sharing() {
    let family = |size: f64| plane(40.0 / size);
    for cost in [ModelCost::Expensive, ModelCost::Cheap] {
        let options = Options::default().with_model_cost(cost);
        let (design, _) = study(&family, &options, |study| {
            study.design([30.0, 7.0], normal::cdf(-4.0))
        });
        let design = design.unwrap();
        let (point, [low, high]) = (
            &design.points[design.found.unwrap()],
            design.interval.unwrap(),
        );
        assert_eq!(
            (design.status, point.is_shared),
            (Status::Converged, cost == ModelCost::Expensive)
        );
        assert!(
            high - low < 0.4 && (point.value - 10.0).abs() < high - low,
            "{low} {high}"
        );
    }
}

/// Knows 150 points around a plane at the index 3, as an earlier run would.
struct Reusing(fn(&[f64]) -> f64);

impl Family for Reusing {
    fn limit_state(&self, _: f64, _: usize) -> Result<Box<dyn LimitState + '_>, Error> {
        Ok(Box::new(from_fn(2, self.0)))
    }

    fn known(&self, _: f64) -> Result<Vec<Evaluation>, Error> {
        let mut rng = stream(1, 0);
        let one = |_| {
            let mut point = vec![0.0; 2];
            fill_standard_normal(&mut rng, &mut point);
            point[0] += 3.0;
            Evaluation::new(point.clone(), self.0(&point), Vec::new())
        };
        Ok((0..150).map(one).collect())
    }
}

#[test]
fn known_points_are_reused_only_where_they_tell_the_whole_story() {
    let estimate = |g| {
        study(&Reusing(g), &Options::default(), |study| {
            study.estimate(0.0).unwrap()
        })
    };
    let (near, calls) = estimate(|u| 3.3 - u[0]);
    assert_meets(&near, normal::cdf(-3.3));
    assert!(near.is_shared && calls < 50 && calls == near.estimate.calls.total());

    let (two_sided, _) = estimate(|u| 3.3 - u[0].abs());
    assert_meets(&two_sided, 2.0 * normal::cdf(-3.3));
    let (elsewhere, _) = estimate(|u| 4.0 + u[0]);
    assert_meets(&elsewhere, normal::cdf(-4.0));
    assert!(!elsewhere.is_shared);
}

/// Takes g at the origin for the reliability index, and claims an error of 10%.
struct Oracle;

impl Method for Oracle {
    fn run_observed(
        &self,
        g: &dyn LimitState,
        _: &Options,
        _: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        let (mut index, mut estimate) = ([0.0], Estimate::new("oracle", Status::Converged));
        g.values(lsf_family::lsf_core::Batch::single(&[0.0; 2]), &mut index)?;
        let p = normal::cdf(-index[0]);
        (estimate.probability, estimate.std_error) = (p, Some(0.1 * p));
        estimate.interval = Some([p / 1.22, (p * 1.22).min(1.0)]);
        Ok(estimate)
    }
}

fn search(index: impl Fn(f64) -> f64, between: [f64; 2], target: f64) -> Design {
    let (family, mut observer) = (
        |value| plane(index(value)),
        |_: &Progress| ControlFlow::Continue(()),
    );
    let study = Study::new(&family, &Oracle, &Options::default(), &mut observer);
    study
        .without_sharing()
        .design(between, normal::cdf(-target))
        .unwrap()
}

#[test]
fn a_search_says_why_it_has_no_value_to_vouch_for() {
    let code = |design: &Design| (design.status, design.warnings[0].code.clone());
    let outside = search(|x| x, [1.0, 3.0], 4.0);
    assert_eq!(
        code(&outside),
        (Status::Unreliable, "target_not_between_ends".into())
    );
    assert_eq!((outside.found, outside.points.len()), (None, 2));

    let stepped = search(f64::floor, [1.0, 6.0], 3.5);
    assert_eq!(
        code(&stepped),
        (Status::Unreliable, "target_skipped".into())
    );
    assert!((4.0..4.001).contains(&stepped.points[stepped.found.unwrap()].value));

    let level = search(|x| x.min(3.51), [1.0, 6.0], 3.5);
    assert_eq!(code(&level), (Status::Unreliable, "target_near_end".into()));
    assert_eq!(level.interval.unwrap()[1], 6.0);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_search_encloses_the_root_of_any_power(
        power in prop_oneof![-3.0..-0.3, 0.3..3.0],
        target in 1.0..6.0,
        low in 0.05..0.7,
        high in 1.5..30.0,
    ) {
        let design = search(|x: f64| target * x.powf(power), [low, high], target);
        let [from, to] = design.interval.unwrap();
        let value = design.points[design.found.unwrap()].value;
        prop_assert!(design.status == Status::Converged || design.warnings[0].code == "target_near_end");
        prop_assert!(from < 1.0 && 1.0 < to && from <= value && value <= to);
        prop_assert!(design.points.len() <= 24);
    }
}
