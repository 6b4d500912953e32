//! No output destroys a file, and no failing output loses the result.

use std::fs;

use crate::support::{Folder, MARGIN, Ran};

const QUICK: &str = "run p.toml --method form";

#[test]
fn no_output_overwrites_the_problem_file() {
    let folder = Folder::with(MARGIN);
    fs::create_dir(folder.path("sub")).unwrap();
    fs::hard_link(folder.path("p.toml"), folder.path("hard.html")).unwrap();
    let mut names = vec!["p.toml", "sub/../p.toml", "hard.html"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("p.toml", folder.path("soft.html")).unwrap();
        names.push("soft.html");
    }
    for name in names {
        for flag in ["--report", "--journal"] {
            folder
                .run(&format!("{QUICK} {flag} {name}"))
                .exits(2)
                .complains("would overwrite p.toml");
            assert_eq!(folder.read("p.toml"), MARGIN);
        }
    }
}

#[test]
fn the_report_does_not_overwrite_a_journal() {
    let folder = Folder::with(MARGIN);
    folder
        .run(&format!("{QUICK} --journal a.html --report ./a.html"))
        .exits(2)
        .complains("also the journal");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("a.html", folder.path("link.html")).unwrap();
        folder
            .run(&format!("{QUICK} --journal a.html --report link.html"))
            .exits(2)
            .complains("also the journal");
        assert!(folder.path("link.html").is_symlink());
    }
    assert!(!folder.path("a.html").exists());

    folder.run(&format!("{QUICK} --journal earlier")).exits(0);
    let earlier = folder.read("earlier");
    folder
        .run(&format!("{QUICK} --report earlier"))
        .exits(2)
        .complains("not an HTML page");
    assert_eq!(folder.read("earlier"), earlier);
}

#[test]
fn a_journal_resumes_with_its_seed() {
    let folder = Folder::with(MARGIN);
    let first = folder
        .run("run p.toml --journal j --json --seed 8")
        .exits(0);
    let second = folder
        .run("run p.toml --journal j --json")
        .exits(0)
        .complains("replayed from the journal");
    assert_eq!(first.stdout, second.stdout);
    folder
        .run("run p.toml --journal j --seed 9")
        .exits(2)
        .complains("seed");
}

#[test]
fn a_report_that_cannot_be_written_is_refused_before_the_run() {
    let folder = Folder::with(MARGIN);
    for path in ["absent/out.html", ".", "p.toml/out.html"] {
        let ran = folder.run(&format!("{QUICK} --journal j --report {path}"));
        assert_eq!(ran.exits(2).complains("cannot write the report").stdout, "");
        assert!(!folder.path("j").exists());
    }
}

#[test]
fn an_earlier_report_gives_way_only_to_a_new_one() {
    let folder = Folder::with(&MARGIN.replace("R - S", "sqrt(S - R)"));
    fs::write(folder.path("out.html"), "earlier").unwrap();
    folder.run(&format!("{QUICK} --report out.html")).exits(1);
    folder.run(&format!("{QUICK} --report new.html")).exits(1);
    assert_eq!(folder.read("out.html"), "earlier");

    fs::write(folder.path("p.toml"), MARGIN).unwrap();
    folder.run(&format!("{QUICK} --report out.html")).exits(0);
    assert!(folder.read("out.html").ends_with("</html>\n"));
    assert_eq!(
        fs::read_dir(folder.path("")).unwrap().count(),
        2,
        "nothing is left behind"
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::with(MARGIN);
    for command in [
        "run p.toml --seed 1 --report out.html",
        "check p.toml",
        "completions bash",
        "--help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = folder.command(command);
        Ran::from(
            command
                .stdout(writer.try_clone().unwrap())
                .stderr(writer)
                .output()
                .unwrap(),
        )
        .exits(0);
    }
    assert!(folder.path("out.html").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_loses_neither_the_result_nor_the_report() {
    let folder = Folder::with(MARGIN);
    let ran = folder
        .run(&format!("{QUICK} --report /dev/full"))
        .exits(1)
        .prints("1.35e-3");
    let rescued = ran
        .stderr
        .split("saved as ")
        .nth(1)
        .unwrap()
        .trim_end_matches(" instead\n");
    assert!(fs::read_to_string(rescued).unwrap().ends_with("</html>\n"));

    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = folder
        .command(&format!("{QUICK} --report out.html"))
        .stdout(full)
        .output();
    Ran::from(output.unwrap())
        .exits(1)
        .complains("1.35e-3")
        .complains("standard output");
    assert!(folder.path("out.html").exists());
}

#[test]
fn a_report_is_not_written_under_the_name_of_another_format() {
    let folder = Folder::with(MARGIN);
    let ran = folder.run(&format!("{QUICK} --report note.PDF"));
    ran.exits(2).complains("name it note.html");
    assert!(!folder.path("note.PDF").exists());
}
