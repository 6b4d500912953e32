use lsf_study::Settings;

use crate::support::{Folder, MARGIN};

#[test]
fn the_command_gives_what_the_library_gives() {
    let mut settings = Settings::default();
    settings.seed = Some(6);
    let outcome = lsf_study::run(&MARGIN.parse().unwrap(), &settings).unwrap();
    let folder = Folder::with(MARGIN);
    let with_report = folder.run("run p.toml --seed 6 --json --report r.html");
    assert_eq!(with_report.stdout, outcome.to_json() + "\n");
    assert_eq!(folder.run("run p.toml --seed 6").stdout, outcome.summary());
    assert_eq!(folder.read("r.html"), outcome.report_html());
}
