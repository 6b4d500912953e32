//! `cargo xtask compat`: the Rust interface against that of the release.

mod inline;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde_json::Value;

use crate::{Result, shell};

const RELEASE: &str = "2614b40";
/// The features that add public items.
const FEATURES: &str = "aldi-is/darcy-fem,langevin/serde,lsf-core/serde";
const RUSTDOC_FLAGS: &str = "-Z unstable-options --output-format json --document-private-items \
                             --document-hidden-items --cap-lints allow";

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    features: BTreeMap<String, Value>,
    /// `None` for a package that may be published.
    publish: Option<Value>,
}

/// The published packages of a checkout, and the folder that holds their rustdoc JSON.
struct Interface {
    packages: Vec<Package>,
    folder: PathBuf,
}

pub(crate) fn run() -> Result {
    shell::read(shell::cargo().args(["semver-checks", "--version"]))
        .map_err(|_| "this needs `cargo install --locked cargo-semver-checks`")?;
    let folder = shell::target().join("compat");
    let release = Interface::document(&check_out_release(&folder)?, &folder, "release")?;
    let current = Interface::document(shell::root(), &folder, "current")?;

    let new_crates = (current.packages.iter())
        .filter(|package| release.package(&package.name).is_none())
        .map(|package| current.read(package))
        .collect::<Result<Vec<_>>>()?;
    let mut breaks = Vec::new();
    for released in &release.packages {
        let name = &released.name;
        let Some(package) = current.package(name) else {
            breaks.push(format!("{name} is gone"));
            continue;
        };
        let is_lost = |feature: &&String| !package.features.contains_key(*feature);
        let lost = released.features.keys().filter(is_lost);
        breaks.extend(lost.map(|feature| format!("{name} has lost its feature {feature}")));

        let mut rustdoc = current.read(package)?;
        for home in &new_crates {
            inline::reexports(&mut rustdoc, home)?;
        }
        fs::write(current.path(package), rustdoc.to_string())?;
        eprintln!("{name}");
        let mut check = shell::cargo();
        check.args(["semver-checks", "--release-type", "minor"]);
        check.arg("--baseline-rustdoc").arg(release.path(released));
        check.arg("--current-rustdoc").arg(current.path(package));
        if !check.status()?.success() {
            breaks.push(format!("{name} does not pass cargo-semver-checks"));
        }
    }
    if !breaks.is_empty() {
        return Err(format!("against release {RELEASE}:\n  {}", breaks.join("\n  ")).into());
    }
    let count = release.packages.len();
    shell::print(&format!(
        "All {count} crates of release {RELEASE} keep their interface."
    ))
}

fn check_out_release(folder: &Path) -> Result<PathBuf> {
    let (checkout, archive) = (folder.join(RELEASE), folder.join("release.tar"));
    fs::create_dir_all(&checkout)?;
    let mut git = Command::new("git");
    git.current_dir(shell::root());
    shell::run(git.args(["archive", RELEASE, "--output"]).arg(&archive))
        .map_err(|error| format!("{error}\nA shallow clone needs `git fetch --unshallow`."))?;
    shell::run(
        Command::new("tar")
            .current_dir(&checkout)
            .arg("-xf")
            .arg(&archive),
    )?;
    Ok(checkout)
}

impl Interface {
    fn document(checkout: &Path, folder: &Path, label: &str) -> Result<Self> {
        let build = folder.join("build");
        let cargo = |words: &[&str]| {
            let mut cargo = shell::cargo();
            cargo
                .current_dir(checkout)
                .env("CARGO_TARGET_DIR", &build)
                .args(words);
            cargo
        };
        let metadata = shell::read(&mut cargo(&["metadata", "--no-deps", "--format-version=1"]))?;
        let Metadata { mut packages } = serde_json::from_str(&metadata)?;
        packages.retain(|package| package.publish.is_none());
        let selection = || {
            packages
                .iter()
                .flat_map(|package| ["--package", &package.name])
        };

        // Both checkouts share compiled dependencies, but cargo cannot tell their own crates apart.
        shell::run(cargo(&["clean", "--quiet"]).args(selection()))?;
        shell::run(
            cargo(&[
                "doc",
                "--lib",
                "--no-deps",
                "--locked",
                "--features",
                FEATURES,
            ])
            .args(selection())
            // As in cargo-semver-checks itself: stable rustdoc writes JSON only with this.
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTDOCFLAGS", RUSTDOC_FLAGS),
        )?;
        let folder = folder.join(label);
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::rename(build.join("doc"), &folder)?;
        Ok(Self { packages, folder })
    }

    fn package(&self, name: &str) -> Option<&Package> {
        self.packages.iter().find(|package| package.name == name)
    }

    fn path(&self, package: &Package) -> PathBuf {
        self.folder.join(package.name.replace('-', "_") + ".json")
    }

    fn read(&self, package: &Package) -> Result<Value> {
        Ok(serde_json::from_slice(&fs::read(self.path(package))?)?)
    }
}
