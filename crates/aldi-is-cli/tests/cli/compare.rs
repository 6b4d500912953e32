use crate::support::{Folder, MARGIN, standard};

#[test]
fn each_row_is_the_run_of_that_method_within_the_budget() {
    let folder = Folder::with(MARGIN);
    let comparison = folder
        .run("compare p.toml --seed 3 --max-calls 2e4 --json")
        .json();
    let results = comparison["results"].as_array().unwrap();
    assert_eq!(results.len(), 6);
    for (result, method) in results
        .iter()
        .zip(["auto", "paper", "ice", "subset", "form", "mc"])
    {
        let alone = folder.run(&format!(
            "run p.toml --seed 3 --max-calls 2e4 --json --method {method}"
        ));
        assert_eq!(*result, alone.json());
        let calls = ["values", "gradients"].map(|kind| result["calls"][kind].as_u64().unwrap());
        assert!(calls[0] + calls[1] <= 20_000);
    }
}

#[test]
fn agreement_is_stated() {
    (Folder::with(MARGIN)
        .run("compare p.toml --seed 1 --methods ice,form,mc,ice")
        .exits(0))
    .prints("form 1.35e-3")
    .prints("The converged intervals agree: ice, mc.");
}

#[test]
fn subset_simulation_confirms_within_a_solvers_budget() {
    (Folder::with(&standard(2, "4 - x[1]")))
        .run("compare p.toml --seed 1 --methods ice,subset --max-calls 5000")
        .exits(0)
        .prints("The intervals agree: ice, subset. subset ended at its budget");
}

#[test]
fn a_poor_approximation_is_pointed_out() {
    // The boundary bends away from the origin, so FORM is four times too high.
    let folder = Folder::with(&standard(2, "2 - x[1] + 3 * x[2]^2"));
    let command = "compare p.toml --seed 1 --methods form,mc";
    folder
        .run(command)
        .exits(0)
        .prints("times the estimate of mc: the first-order approximation is poor");
    let found = &folder.run(&format!("{command} --json")).json()["disagreements"][0];
    assert_eq!(
        [&found["code"], &found["methods"][0]],
        ["approximation_off", "form"]
    );
}

#[test]
fn nothing_converged_is_doubtful_and_a_failed_method_spares_the_others() {
    Folder::with(MARGIN)
        .run("compare p.toml --methods mc --max-calls 50")
        .exits(3)
        .prints("nothing is confirmed");

    // Only Monte Carlo, with its many points, meets the thin slab without a value.
    let folder = Folder::with(&standard(1, "3 - x[1] + 0 * sqrt(abs(x[1] + 0.3) - 0.001)"));
    let comparison = folder
        .run("compare p.toml --seed 1 --methods mc,form --json")
        .exits(1)
        .json();
    assert_eq!(
        [
            &comparison["errors"][0]["method"],
            &comparison["results"][0]["method"]
        ],
        ["mc", "form"]
    );
}
