//! How much faster 16 jobs are than one, with a solver that sleeps for 50 ms.
//!
//! `cargo run -p lsf-external --example jobs`

use std::error::Error;
use std::sync::Arc;
use std::time::Instant;

use lsf_external::lsf_core::{LimitState, Points};
use lsf_external::{Command, Field, Journal, Output, Pool};

const EVALUATIONS: usize = 160;

fn main() -> Result<(), Box<dyn Error>> {
    let (one, many) = (seconds(1)?, seconds(16)?);
    println!("{EVALUATIONS} evaluations, each journalled");
    println!(" 1 job:  {one:.2} s");
    println!("16 jobs: {many:.2} s, {:.1} times as fast", one / many);
    Ok(())
}

fn seconds(jobs: usize) -> Result<f64, Box<dyn Error>> {
    let words = ["sh", "-c", r#"echo '{"y": {{x}}}'; exec sleep 0.05"#];
    let outputs = vec![Output::new(Field::scalar("y"))];
    let command = Command::builder(words, vec![Field::scalar("x")], outputs).build()?;
    let folder = tempfile::tempdir()?;
    let journal = Journal::open(folder.path().join("journal"), "sleep", None)?;
    let pool = (Pool::new(command).with_jobs(jobs)?).with_journal(Arc::new(journal));

    let points = Points::from_flat(1, (0..EVALUATIONS).map(|x| x as f64).collect())?;
    let mut values = vec![0.0; EVALUATIONS];
    let start = Instant::now();
    pool.values(points.batch(), &mut values)?;
    let elapsed = start.elapsed();
    assert_eq!(values, points.as_flat());
    Ok(elapsed.as_secs_f64())
}
