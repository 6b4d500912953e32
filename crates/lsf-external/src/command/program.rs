//! Finding a program as Windows' command prompt does.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// The file that `PATHEXT` makes of `program`, such as `abaqus.bat` of `abaqus`. The standard
/// library only tries `.exe`.
pub(super) fn with_extension(program: &Path) -> Option<PathBuf> {
    let extensions = env::var("PATHEXT").ok()?;
    search(
        program,
        &env::var_os("PATH").unwrap_or_default(),
        &extensions,
    )
}

fn search(program: &Path, path: &OsStr, extensions: &str) -> Option<PathBuf> {
    let stems: Vec<PathBuf> = if program.is_absolute() {
        vec![program.to_owned()]
    } else {
        let folders = env::split_paths(path).filter(|folder| folder.is_absolute());
        folders.map(|folder| folder.join(program)).collect()
    };
    // Windows cannot run a file without an extension, such as a shell script beside the batch file.
    let runs_as_it_is = !cfg!(windows) || program.extension().is_some();
    if runs_as_it_is && stems.iter().any(|stem| stem.is_file()) {
        return None;
    }
    let extensions = (extensions.split(';').map(str::to_ascii_lowercase))
        .filter(|extension| STARTABLE.contains(&extension.as_str()));
    let extensions: Vec<String> = extensions.collect();
    let extended = |stem: &PathBuf, extension: &String| stem.with_added_extension(&extension[1..]);
    (stems.iter())
        .flat_map(|stem| {
            extensions
                .iter()
                .map(move |extension| extended(stem, extension))
        })
        .find(|file| file.is_file())
}

/// The others, such as `.vbs`, start only through a file association.
const STARTABLE: [&str; 4] = [".com", ".exe", ".bat", ".cmd"];

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn folders_come_before_extensions() {
        let [first, second] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let [first, second] = [first.path(), second.path()];
        for (folder, name) in [
            (first, "abaqus.vbs"),
            (first, "abaqus.cmd"),
            (first, "abaqus.bat"),
            (second, "abaqus.exe"),
            (second, "ccx_2.20.cmd"),
        ] {
            fs::write(folder.join(name), "").unwrap();
        }
        let path = env::join_paths([first, second]).unwrap();
        let find = |program: &Path| search(program, &path, ".VBS;.COM;.EXE;.BAT;.CMD;");
        assert_eq!(find("abaqus".as_ref()), Some(first.join("abaqus.bat")));
        assert_eq!(find("ccx_2.20".as_ref()), Some(second.join("ccx_2.20.cmd")));
        assert_eq!(
            find(&second.join("abaqus")),
            Some(second.join("abaqus.exe"))
        );
        assert_eq!(find("abaqus.cmd".as_ref()), None);
        assert_eq!(find("ansys".as_ref()), None);
    }
}
