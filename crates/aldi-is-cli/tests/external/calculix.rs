use std::path::Path;
use std::process::Command;

use crate::support::{Folder, assert_meets, assert_near};
use crate::{edit, example, is_installed, records};

/// By NumPy: the Gumbel tail of V, averaged over 1e6 draws of the other inputs (standard error 0.24%).
const TRUSS_P: f64 = 8.40e-7;

fn truss() -> Option<Folder> {
    // `ccx -v` does not exit with 0.
    let what = "ccx, from the Debian package calculix-ccx";
    is_installed(what, Command::new("ccx").arg("-v"), |_| true)
        .then(|| example("calculix", "truss.toml"))
}

#[test]
fn the_example_agrees_with_the_same_structure_as_a_formula() {
    let Some(folder) = truss() else { return };
    let formula = folder.run("run truss_formula.toml --target-cov 0.01 --seed 2 --json");
    let formula = formula.exits(0).json();
    assert_meets(&formula, TRUSS_P);
    let solver = folder
        .run("run p.toml --jobs 2 --journal j --seed 1 --json")
        .exits(0)
        .json();
    assert_meets(&solver, formula["probability"].as_f64().unwrap());

    let records = records(&folder);
    assert_eq!(solver["calls"]["values"], records.len());
    for record in records {
        let [e, outer, middle, h, v] =
            serde_json::from_value::<[f64; 5]>(record["x"].clone()).unwrap();
        let across = 2f64.sqrt() * h * 1000.0 / (e * outer);
        let down = v * 1000.0 / (e * (middle + outer / 2f64.sqrt()));
        assert_near(&record["y"][0], across, 1e-6 * across.hypot(down));
        assert_near(&record["y"][1], down, 1e-6 * across.hypot(down));
    }
}

#[test]
fn check_shows_what_it_read_and_a_bad_deck_is_kept() {
    let Some(folder) = truss() else { return };
    folder
        .run("check p.toml")
        .exits(0)
        .prints("ux")
        .prints("0.337");

    edit(&folder, "truss.inp", "{{E}}, 0.3", "{{E}}, steel");
    let ran = folder
        .run("check p.toml")
        .exits(1)
        .complains("exit status: 201")
        .complains("A_outer = ");
    let (_, kept) = ran.stderr.split_once("kept in ").unwrap();
    assert!(
        Path::new(kept.lines().next().unwrap())
            .join("truss.inp")
            .is_file()
    );

    edit(&folder, "truss.inp", "{{H}}", "{{h}}");
    folder
        .run("run p.toml")
        .exits(2)
        .complains("truss.inp, line 29");
}

/// The modal step fails for want of stored modes, and CalculiX still exits with 0.
#[test]
fn an_error_with_exit_status_0_is_no_value() {
    let Some(folder) = truss() else { return };
    assert_eq!(folder.run("check p.toml").exits(0).stderr, "");
    let steps = "*STEP\n*FREQUENCY\n2\n*NODE PRINT, NSET=JOINT, FREQUENCY=0\nU\n*END STEP\n\
                 *STEP, INC=1000\n*MODAL DYNAMIC\n1.e-4, 1.e-2\n*END STEP\n";
    edit(
        &folder,
        "truss.inp",
        "*END STEP\n",
        &format!("*END STEP\n{steps}"),
    );
    edit(&folder, "truss.inp", ", 0.3\n", ", 0.3\n*DENSITY\n7.8e-9\n");
    let ran = folder.run("run p.toml").exits(1);
    ran.complains("matches fail_if").complains("*ERROR in dyna");

    edit(&folder, "p.toml", "fail_if", "# fail_if");
    let ran = folder.run("check p.toml").exits(0);
    ran.complains("*ERROR in dyna").complains("fail_if");
}

#[test]
fn a_missing_include_leads_to_files() {
    let Some(folder) = truss() else { return };
    let sets = "*NSET, NSET=JOINT\n4\n";
    std::fs::write(folder.path("sets.inp"), sets).unwrap();
    edit(&folder, "truss.inp", sets, "*INCLUDE, INPUT=sets.inp\n");
    let ran = folder
        .run("run p.toml")
        .exits(1)
        .complains(r#"`files`: ["sets.inp"]"#);
    assert!(!ran.stderr.contains("on_error"));
    edit(
        &folder,
        "p.toml",
        "[model]",
        "[model]\nfiles = ['sets.inp']",
    );
    folder.run("check p.toml").exits(0);
}
