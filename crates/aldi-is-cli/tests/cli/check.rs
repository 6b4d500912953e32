use crate::support::{Folder, MARGIN, standard};

#[test]
fn it_shows_parameters_quantiles_and_g_at_the_median() {
    // From scipy.stats.lognorm and gumbel_r.
    (Folder::copy_of("docs/examples/bar.toml")
        .run("check p.toml")
        .exits(0))
    .prints("R (MPa) lognormal mu_log = 5.69881, sigma_log = 0.0997513")
    .prints("R (MPa) 300 30 219.3 253.3 298.5 351.7 406.3")
    .prints("F (kN) 36 4.5 27.19 30.13 35.26 44.4 58.21")
    .prints("area = 314.159")
    .prints("g = 186.273 (safe)");
}

#[test]
fn it_points_out_a_median_that_fails_or_is_undefined() {
    let reversed = Folder::with(&MARGIN.replace("R - S", "S - R"));
    reversed
        .run("check p.toml")
        .exits(0)
        .prints("g = -150 (fails)")
        .complains("check the sign");
    let undefined = Folder::with(&standard(2, "ln(x[1] - 1)"));
    undefined
        .run("check p.toml")
        .exits(1)
        .prints("g = NaN")
        .complains("NaN at the median");
}
