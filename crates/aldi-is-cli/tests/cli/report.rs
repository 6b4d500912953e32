use crate::support::{Folder, MARGIN, assert_has, standard};

/// The report of a run, checked to be well nested, self-contained and free of stray non-numbers.
pub(crate) fn report(problem: &str, flags: &str) -> String {
    let folder = Folder::with(problem);
    let ran = folder.run(&format!("run p.toml --seed 4 --report r.html {flags}"));
    assert!(matches!(ran.code, Some(0 | 3)), "{flags}: {}", ran.stderr);
    let page = folder.read("r.html");
    let mut open = Vec::new();
    for tag in page
        .split('<')
        .skip(2)
        .map(|rest| rest.split_once('>').unwrap().0)
    {
        let name = tag.split(' ').next().unwrap();
        assert!(
            !["script", "img", "link", "a", "iframe"].contains(&name),
            "{tag}"
        );
        assert!(
            !["NaN", "inf", "href", "src="]
                .iter()
                .any(|word| tag.contains(word)),
            "{tag}"
        );
        match name.strip_prefix('/') {
            Some(closed) => assert_eq!(open.pop(), Some(closed)),
            None if name == "meta" || tag.ends_with('/') => {}
            None => open.push(name),
        }
    }
    assert!(open.is_empty() && !page.contains("url(") && !page.contains("http:"));
    page
}

/// The points of the chart's last path of this class.
fn path(page: &str, class: &str) -> Vec<[f64; 2]> {
    let rest = page
        .rsplit_once(&format!("<path class=\"{class}\" d=\""))
        .unwrap()
        .1;
    let steps = rest.split('"').next().unwrap().split(['M', 'L']).skip(1);
    let pair = |step: &str| {
        let (x, y) = step
            .split(char::is_alphabetic)
            .next()
            .unwrap()
            .split_once(' ')
            .unwrap();
        [x, y].map(|number| number.parse().unwrap())
    };
    steps.map(pair).collect()
}

/// By the even-odd rule.
fn encloses(outline: &[[f64; 2]], [x, y]: [f64; 2]) -> bool {
    let edges = outline.iter().zip(outline.iter().cycle().skip(1));
    let crossed = edges.filter(|(a, b)| {
        (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
    });
    crossed.count() % 2 == 1
}

#[test]
fn it_holds_what_a_calculation_note_needs() {
    let page = report(MARGIN, "--method mc --max-calls 30000");
    for expected in [
        "<h1>margin</h1>",
        "g = R - S",
        "<td>kN</td><td>normal",
        "95% interval",
        "Reliability index",
        "<h2>Failure modes",
        "<h2>Importance factors",
        "<h2>Samples and failure boundary",
        "<h2>Convergence",
        "<li>The limit of 30000 model calls",
        "<td>Seed</td><td>4</td>",
        concat!("ALDI-IS ", env!("CARGO_PKG_VERSION")),
    ] {
        assert_has(&page, expected);
    }
}

#[test]
fn the_drawn_boundary_parts_failed_from_safe_samples() {
    let problem = MARGIN.replace("R - S", "R - S^2 / 200")
        + "correlations = [{ between = ['R', 'S'], value = 0.5 }]";
    let page = report(&problem, "--method ice");
    let outline = path(&page, "region");
    for (class, is_inside) in [("failed", true), ("safe", false)] {
        let samples = path(&page, class);
        let misplaced = samples
            .iter()
            .filter(|&&sample| encloses(&outline, sample) != is_inside)
            .count();
        // Places are rounded to a tenth of a pixel.
        assert!(
            samples.len() > 50 && misplaced * 50 < samples.len(),
            "{class}: {misplaced} of {}",
            samples.len()
        );
    }
}

#[test]
fn asking_for_a_report_does_not_change_the_result() {
    let folder = Folder::with(MARGIN);
    let with = folder.run("run p.toml --seed 1 --json --report r.html");
    assert_eq!(
        with.exits(0).stdout,
        folder.run("run p.toml --seed 1 --json").stdout
    );
}

#[test]
fn text_from_the_file_stays_text() {
    let problem = MARGIN
        .replace(
            "name = \"margin\"",
            "name = '</title><script>1</script>'\ndescription = '<img src=x>'",
        )
        .replace("\"kN\"", "'\"><a href=y>', description = '<iframe>&amp;'")
        .replace("R - S", "if(R <S, -1, 1) * abs(R - S)");
    let page = report(&problem, "--method mc");
    for shown in [
        "&lt;script&gt;1",
        "&lt;img src=x&gt;",
        "&lt;iframe&gt;&amp;amp;",
        "if(R &lt;S",
    ] {
        assert_has(&page, shown);
    }
}

#[test]
fn every_method_and_status_gives_a_sound_page() {
    let problems = [
        standard(1, "2.5 - abs(x[1])"),
        standard(2, "1 + x[1]^2"),
        standard(2, "-1 - x[1]^2"),
        standard(3, "sqrt(2.5 - x[1]) - 0.3") + "on_error = 'bound'",
    ];
    for problem in &problems {
        for method in ["auto", "paper", "ice", "subset", "form", "mc"] {
            for budget in [1, 6000] {
                let page = report(problem, &format!("--method {method} --max-calls {budget}"));
                assert_has(&page, "<h2>Run</h2>");
            }
        }
    }
}

#[test]
fn ten_thousand_inputs_give_a_short_page() {
    let page = report(
        &standard(10_000, "3 - x[77] - x[9000] / 2"),
        "--method form",
    );
    assert_has(&page, "x[1:10000]");
    assert_has(&page, "<tbody> <tr><td>x[77]</td>");
    assert_has(&page, "9,988 others");
    assert!(page.len() < 100_000);
}

#[test]
fn where_no_two_inputs_lead_the_samples_are_also_shown_along_the_mode() {
    let page = report(
        &standard(100, "1.5 - sum(x) / 10"),
        "--method mc --target-cov 0.03",
    );
    assert_has(&page, "towards mode 1");
    let mean = |class| {
        let places = path(&page, class);
        places.iter().map(|place| place[0]).sum::<f64>() / places.len() as f64
    };
    assert!(mean("failed") > mean("safe") + 100.0);
    assert!(!report(MARGIN, "--method mc").contains("towards mode 1"));
}
