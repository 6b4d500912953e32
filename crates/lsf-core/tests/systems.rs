//! Limit states with parts.

use std::ops::ControlFlow;
use std::sync::Arc;

use lsf_core::{
    Batch, BlackBox, Calls, Error, FiniteDifference, LimitState, Options, PartTally, Progress, Run,
    System, Threaded, WithoutGradient, from_margins,
};

fn pipe_and_pumps() -> System {
    System::new(["pipe", "left", "right"], vec![vec![0], vec![1, 2]]).unwrap()
}

#[test]
fn wrappers_pass_the_margins_on_and_a_run_counts_one_call_for_them() {
    let model = from_margins(1, pipe_and_pumps(), |x| vec![4.0 - x[0], x[0], x[0] + 1.0]);
    let wrapped = FiniteDifference::new(WithoutGradient::new(Arc::new(model)));
    let wrapped = Threaded::new(Box::new(wrapped), 2).unwrap();
    let mut observer = |_: &Progress| ControlFlow::Continue(());
    let mut run = Run::new(&wrapped, &Options::default(), 3, &mut observer).unwrap();
    let points = Batch::new(1, &[5.0, -3.0]).unwrap();

    let (values, margins) = run.values_and_margins(points).unwrap();
    assert_eq!(values, [-1.0, -2.0]);
    assert_eq!(margins.as_flat(), [-1.0, 5.0, 6.0, 7.0, -3.0, -2.0]);
    assert_eq!(run.calls(), Calls::new(2, 0));
    assert!(matches!(
        run.values_and_margins(points),
        Err(Error::BudgetExhausted)
    ));

    let hidden = BlackBox::new(&wrapped);
    assert!(hidden.system().is_none());
    let mut run = Run::new(&hidden, &Options::default(), 3, &mut observer).unwrap();
    assert!(matches!(
        run.values_and_margins(points),
        Err(Error::NoParts)
    ));
    assert_eq!(run.values(points).unwrap(), values);
}

#[test]
fn a_system_needs_parts_made_of_its_margins() {
    assert!(System::series([""; 0]).is_err());
    assert!(System::parallel([""; 0]).is_err());
    assert!(System::new(["a"], vec![vec![1]]).is_err());
    assert!(pipe_and_pumps().value(&[-1.0, f64::NAN, 0.0]).is_nan());
}

#[test]
fn parts_that_fail_together_split_the_failure() {
    let system = pipe_and_pumps();
    let mut tally = PartTally::new(&system);
    for margins in [[-1.0, 1.0, -1.0]; 7].iter().chain(&[[0.0; 3]]) {
        tally.add(&system.failed_parts(margins).collect::<Vec<_>>(), 2.0);
    }
    let parts = tally.parts(0.5);
    assert_eq!(
        (parts[0].probability, parts[0].share),
        (Some(0.5), 7.5 / 8.0)
    );
    assert_eq!((parts[1].probability, parts[1].share), (None, 0.5 / 8.0));
    assert_eq!(parts[1].name, "left and right");
}
