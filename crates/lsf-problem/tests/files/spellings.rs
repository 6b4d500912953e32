//! The same problem, saved and typed in other ways.

use std::f64::consts::{LN_2, PI};

use lsf_problem::lsf_core::OnError;
use lsf_problem::{CorrelationKind, Execution, Problem};

use crate::{BAR, edited, g, parse};

const POINT: [f64; 6] = [-1.0, 0.5, 0.2, -0.7, 2.0, 1.5];

fn assert_is_the_bar(bytes: &[u8], how: &str) {
    let found = Problem::from_bytes(bytes, "bar.toml").unwrap_or_else(|e| panic!("{how}: {e}"));
    let bar = parse(BAR);
    assert_eq!(found.inputs().labels(), bar.inputs().labels(), "{how}");
    assert_eq!(
        g(&found, &POINT).unwrap(),
        g(&bar, &POINT).unwrap(),
        "{how}"
    );
    assert_eq!(found.fingerprint(), bar.fingerprint(), "{how}");
}

#[test]
fn the_bar_is_read_as_written() {
    let bar = parse(BAR);
    assert_eq!((bar.name(), bar.on_error()), ("bar", OnError::Stop));
    let labels = ["Ré", "F[1]", "F[2]", "F[3]", "F[4]", "D"];
    assert_eq!(bar.inputs().labels(), labels);
    assert_eq!(
        bar.inputs().correlations()[0].kind(),
        CorrelationKind::Pearson
    );
    assert_eq!(bar.definitions()[0].formula(), "pi * D^2 / 4");
    assert!(bar.model_summary().is_none() && bar.formula().is_some());

    // The medians of the lognormal and of the Gumbel distribution of minima.
    let (strength, load) = (300.0 / 1.01_f64.sqrt(), 7500.0 - 900.0 * LN_2.ln());
    let expected = strength - 2.0 * load / (100.0 * PI);
    assert!((g(&bar, &[0.0; 6]).unwrap() - expected).abs() < 1e-10);
    let median = bar.inputs().median().unwrap();
    let probe = bar.probe(&median, &Execution::default()).unwrap();
    assert!((probe.value - expected).abs() < 1e-10);
    assert_eq!(probe.definitions[1], ("k".into(), vec![0.5]));
}

#[test]
fn every_encoding_gives_the_same_problem() {
    for mark in ["", "\u{feff}"] {
        for line_end in ["\n", "\r\n", "\r", "\r\r\n"] {
            let text = format!("{mark}{}", BAR.replace('\n', line_end));
            let (short, long) = (|| text.encode_utf16(), || text.chars().map(u32::from));
            for (how, bytes) in [
                ("UTF-8", text.clone().into_bytes()),
                ("UTF-16LE", short().flat_map(u16::to_le_bytes).collect()),
                ("UTF-16BE", short().flat_map(u16::to_be_bytes).collect()),
                ("UTF-32LE", long().flat_map(u32::to_le_bytes).collect()),
                ("UTF-32BE", long().flat_map(u32::to_be_bytes).collect()),
            ] {
                assert_is_the_bar(&bytes, &format!("{how}, {mark:?}, {line_end:?}"));
            }
        }
    }
    // In Windows-1252 é is 0xe9, as in Latin-1, and the dash that Word makes of a minus is 0x96.
    let byte = |c: char| if c == '-' { 0x96 } else { c as u8 };
    assert_is_the_bar(&Vec::from_iter(BAR.chars().map(byte)), "Windows-1252");
    assert_is_the_bar(&[b"# N/mm\xb2\n", BAR.as_bytes()].concat(), "both in one");
}

#[test]
fn what_has_only_one_reading_is_accepted() {
    for (old, new) in [
        ("-", "−"),
        ("-", "–"),
        (".0\n", "\n"),
        (".0\n", ".\n"),
        (" 0.", " ."),
        ("-0.3", "−.3"),
        ("2e-1", "2.E-1"),
        ("7500.0", "7_500"),
        ("size = 4", "size = 4.0"),
        ("gumbel_min", "Gumbel-Min"),
        ("lognormal", "LOG NORMAL"),
        ("\"normal", "\"ｎｏｒｍａｌ"),
        ("\"stop\"", "\"Stop\""),
        ("value = -0.3", "value = -0.3\nkind = \"Pearson\""),
        ("[\"Ré\", \"D\"]", "[\"D\", \"Ré\",]"),
        (" = ", "\u{a0}=\u{202f}"),
        ("\n", " \t\n"),
        ("\"gumbel_min\"", "“gumbel_min”"),
        ("\"D\"", "‘D’"),
        ("\"", "'"),
        ("é", "e\u{301}"),
        ("\"Ré - k", "\"R\\u00e9 - k"),
        ("\"pi * D^2 / 4\"", "\"\"\"\n  pi * \\\n D ** 2\n / 4\"\"\""),
        ("k = 0.5", "k = \"0.5\" # it's \"half\" − “roughly”"),
        ("# Rés", "```toml\n# Rés"),
        ("\"stop\"\n", "\"stop\"\n```\n\u{1a}"),
    ] {
        assert_is_the_bar(edited(BAR, old, new).as_bytes(), new);
    }
}

#[test]
fn names_may_be_greek_and_definitions_lists() {
    let text = "
        variables = [{ name = 'σ_y', distribution = 'normal', mean = 10, std = 1, size = 3, unit = 'N' }]
        [definitions]
        γ = 2
        Δw=[1, −2.5, 'max(γ, 0)']
        [limit_state]
        expression = 'sum(Δw * σ_y) / γ'";
    let problem = Problem::from_bytes(text.as_bytes(), "folder/greek.toml").unwrap();
    assert_eq!(g(&problem, &[0.0, 0.0, 1.0]).unwrap(), 3.5);
    assert_eq!(problem.name(), "greek");
    assert_eq!(problem.inputs().variables()[0].unit(), Some("N"));
}

#[test]
fn text_in_quotes_is_left_alone() {
    let name = "a − b\u{a0}“c” .5 # ```";
    for quotes in ["\"", "'", "\"\"\"", "'''"] {
        let text = edited(BAR, "\"bar\"", &format!("{quotes}{name}{quotes}"));
        assert_eq!(parse(&text).name(), name);
    }
}
