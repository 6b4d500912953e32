//! The example in each crate's README at the release.

mod aldi_is {
    use aldi_is::{Options, Status, estimate, from_fn};

    #[test]
    fn runs() -> Result<(), aldi_is::Error> {
        let g = from_fn(3, |x| 9.0 - x[0] - 2.0 * x[1] + 0.1 * x[2] * x[2]);
        let result = estimate(&g, &Options::default().with_target_cov(0.05))?;

        println!("{result}");
        assert_eq!(result.status, Status::Converged);
        Ok(())
    }
}

mod aldi_is_cli {
    use std::ops::ControlFlow;

    use aldi_is_cli::lsf_core::Progress;
    use aldi_is_cli::lsf_problem::Problem;
    use aldi_is_cli::{Session, Settings};

    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let problem: Problem = r#"
        variables = [{ name = "R", distribution = "normal", mean = 300, std = 30 }]
        limit_state = { expression = "R - 180" }
    "#
        .parse()?;
        let mut settings = Settings::default();
        settings.seed = Some(1);

        let mut carry_on = |_: &Progress| ControlFlow::Continue(());
        let outcome = Session::new(&problem).run(&settings, &mut carry_on)?;

        println!("{outcome}");
        assert!((outcome.estimate().probability / 3.167e-5 - 1.0).abs() < 0.4);
        Ok(())
    }
}

mod darcy_fem {
    use darcy_fem::lsf_core::{Batch, Counted, Error, FiniteDifference, LimitState};
    use darcy_fem::{Darcy, Settings};

    #[test]
    fn runs() -> Result<(), Error> {
        let darcy = Darcy::new(&Settings::default())?;
        let origin = vec![0.0; darcy.dim()];
        let (mut g, mut gradient) = ([0.0], vec![0.0; darcy.dim()]);

        // The adjoint gradient comes with the value.
        darcy.values_and_gradients(Batch::single(&origin), &mut g, &mut gradient)?;
        assert!((g[0] - 1.58815).abs() < 1e-4);

        // Finite differences take one more solve for each input.
        let differenced = Counted::new(FiniteDifference::new(&darcy));
        differenced.values_and_gradients(Batch::single(&origin), &mut g, &mut gradient)?;
        assert_eq!(differenced.calls().values, 102);
        Ok(())
    }
}

mod input_model {
    use input_model::lsf_core::{Batch, LimitState, from_fn};
    use input_model::{Correlation, InputModel, Marginal};

    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let strength = Marginal::new("lognormal", &[("mean", 300.0), ("cov", 0.1)])?;
        let load = Marginal::new("gumbel", &[("mean", 120.0), ("std", 20.0)])?;
        println!("5% strength: {:.1}", strength.quantile(0.05)?);

        let inputs = InputModel::new([strength, load])?
            .with_correlations(&[Correlation::pearson(0, 1, 0.3)])?;

        // A limit state of physical values becomes one of standard normal values.
        let g = inputs.standardize(from_fn(2, |x| x[0] - x[1]))?;
        let mut margin = [0.0];
        g.values(Batch::single(&[-2.0, 6.0]), &mut margin)?;
        assert!(margin[0] < 0.0);
        Ok(())
    }
}

mod is_estimate {
    use is_estimate::ImportanceSampling;
    use is_estimate::lsf_core::{Error, Method, Options, StandardNormal, Status, from_fn};

    #[test]
    fn runs() -> Result<(), Error> {
        let g = from_fn(2, |x| 2.0 - x[0]);
        let proposal = StandardNormal::new(2); // any lsf_core::Proposal
        let estimate = ImportanceSampling::new(&proposal).run(&g, &Options::default())?;

        println!("{estimate}");
        assert_eq!(estimate.status, Status::Converged);
        assert!((estimate.probability / 0.02275 - 1.0).abs() < 0.4);
        Ok(())
    }
}

mod langevin {
    use langevin::lsf_core::{Points, fill_standard_normal, stream};
    use langevin::{Stepper, TimeStep};

    #[test]
    fn runs() -> Result<(), langevin::Error> {
        let mut rng = stream(1, 0);
        let mut particles = Points::zeros(2, 200);
        fill_standard_normal(&mut rng, particles.as_flat_mut());

        // V(x) = |x - (3, 3)|^2 / 2
        let mut stepper = Stepper::aldi(0.1, TimeStep::Fixed(0.02))?;
        let mut gradients = Points::zeros(2, 200);
        for _ in 0..500 {
            for (slope, x) in gradients.as_flat_mut().iter_mut().zip(particles.as_flat()) {
                *slope = x - 3.0;
            }
            stepper.step(&mut particles, gradients.batch(), &mut rng)?;
        }

        let mean = particles.as_flat().iter().sum::<f64>() / 400.0;
        assert!((mean - 3.0).abs() < 0.2);
        Ok(())
    }
}

mod lsf_baselines {
    use lsf_baselines::lsf_core::{Error, Method, Options, from_fn};
    use lsf_baselines::{Form, Ice, MonteCarlo, Subset};

    #[test]
    fn runs() -> Result<(), Error> {
        let g = from_fn(2, |x| 3.0 - x[0] + 0.1 * x[1] * x[1]);
        let options = Options::default().with_target_cov(0.05).with_seed(1);
        let methods: [&dyn Method; 4] = [
            &MonteCarlo::default(),
            &Form::default(),
            &Subset::default(),
            &Ice::default(),
        ];
        for method in methods {
            let estimate = method.run(&g, &options)?;
            println!("{}: {estimate}", estimate.method);
            assert!((estimate.probability / 1.04e-3 - 1.0).abs() < 0.35);
        }
        Ok(())
    }
}

mod lsf_core {
    use lsf_core::{Counted, FiniteDifference, LimitState, Points, from_fn};

    #[test]
    fn runs() -> Result<(), lsf_core::Error> {
        let g = from_fn(2, |x| 3.0 - x[0] * x[1]);
        let g = Counted::new(FiniteDifference::new(g));

        let points = Points::from_flat(2, vec![1.0, 2.0])?;
        let (mut value, mut gradient) = ([0.0], [0.0; 2]);
        g.values_and_gradients(points.batch(), &mut value, &mut gradient)?;

        assert!((gradient[0] + 2.0).abs() < 1e-6);
        assert_eq!(g.calls().values, 3); // one value and two differences
        Ok(())
    }
}

mod lsf_expr {
    use lsf_expr::Scope;
    use lsf_expr::lsf_core::{Batch, LimitState};

    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let g = Scope::new()
            .with_scalar("R")
            .with_vector("F", 2)
            .with_definition("area", "4^2 / 2")
            .compile("R - sum(F) / area")?;

        let point = [30.0, 100.0, 60.0]; // R, F[1], F[2]
        let (mut value, mut gradient) = ([0.0], [0.0; 3]);
        g.values_and_gradients(Batch::single(&point), &mut value, &mut gradient)?;

        assert_eq!(value, [10.0]);
        assert_eq!(gradient, [1.0, -0.125, -0.125]);
        Ok(())
    }
}

#[cfg(unix)]
mod lsf_external {
    use std::sync::Arc;

    use lsf_external::lsf_core::{Batch, LimitState};
    use lsf_external::{Command, Field, Journal, Output, Pool};

    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        // The solver here is awk. It prints a line such as "margin = 180".
        let words = ["awk", r#"BEGIN { print "margin =", {{R}} - {{S}} }"#];
        let inputs = vec![Field::scalar("R"), Field::scalar("S")];
        let margin = Output::new(Field::scalar("g")).with_pattern(r"margin = (\S+)")?;
        let command = Command::builder(words, inputs, vec![margin]).build()?;

        let path = std::env::temp_dir().join(format!("bar-{}.jsonl", std::process::id()));
        let journal = Journal::open(&path, "bar, revision 1", Some(7))?;
        let g = Pool::new(command)
            .with_jobs(2)?
            .with_journal(Arc::new(journal));

        let mut values = [0.0; 2];
        g.values(Batch::new(2, &[300.0, 120.0, 200.0, 250.0])?, &mut values)?;
        assert_eq!(values, [180.0, -50.0]);

        Ok(std::fs::remove_file(path)?)
    }
}

mod lsf_problem {
    use lsf_problem::lsf_core::{Batch, LimitState};
    use lsf_problem::{Execution, Problem};

    const FILE: &str = r#"
[[variables]]
name = "R"
distribution = "normal"
mean = 300
cov = 0.1

[[variables]]
name = "F"
distribution = "uniform"
lower = 0
upper = 100
size = 2

[limit_state]
expression = "R - sum(F)"
"#;

    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        let problem: Problem = FILE.parse()?; // or Problem::load("bar.toml")?
        assert_eq!(problem.inputs().labels(), ["R", "F[1]", "F[2]"]);

        let g = problem.limit_state(&Execution::default())?;
        let mut value = [0.0];
        g.values(Batch::single(&[-1.0, 0.0, 0.0]), &mut value)?;
        assert!((value[0] - 170.0).abs() < 1e-9); // R is one deviation down, each F at its median
        Ok(())
    }
}

mod mixture_fit {
    use mixture_fit::VmfnmFit;
    use mixture_fit::lsf_core::{Points, Proposal, fill_standard_normal, stream};

    #[test]
    fn runs() -> Result<(), Box<dyn std::error::Error>> {
        // Two clouds in ten dimensions, at -6 and +6 on the first axis.
        let mut rng = stream(1, 0);
        let mut points = Points::zeros(10, 200);
        fill_standard_normal(&mut rng, points.as_flat_mut());
        for (index, point) in points.iter_mut().enumerate() {
            point[0] += if index % 2 == 0 { 6.0 } else { -6.0 };
        }

        let mixture = VmfnmFit::default().fit(points.batch(), &mut rng)?;
        assert_eq!(mixture.components().len(), 2);

        let mut log_densities = vec![0.0; points.len()];
        mixture.sample(&mut rng, &mut points)?;
        mixture.log_density(points.batch(), &mut log_densities)?;
        Ok(())
    }
}
