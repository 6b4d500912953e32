//! Checking the description of a command.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use regex_lite::Regex;

use super::output::{compile, read_file};
use super::scratch::Scratch;
use super::template::{Places, Template};
use super::{Command, Output, inside_folder, program};
use crate::{Error, Field};

const MAX_LEN: usize = 1_000_000;

/// The description of a [`Command`]. Relative paths start from its [directory](Self::with_directory).
#[derive(Clone, Debug)]
#[must_use]
pub struct CommandBuilder {
    words: Vec<String>,
    inputs: Vec<Field>,
    constants: Vec<(String, f64)>,
    outputs: Vec<Output>,
    directory: PathBuf,
    templates: Vec<PathBuf>,
    files: Vec<PathBuf>,
    scratch: Option<PathBuf>,
    timeout: Duration,
    exit_codes: Vec<i32>,
    fail_if: Option<String>,
}

impl Command {
    /// Describes a program and its arguments, which no shell sees. Arguments may hold placeholders.
    pub fn builder(
        words: impl IntoIterator<Item = impl Into<String>>,
        inputs: Vec<Field>,
        outputs: Vec<Output>,
    ) -> CommandBuilder {
        CommandBuilder {
            words: words.into_iter().map(Into::into).collect(),
            inputs,
            constants: Vec::new(),
            outputs,
            directory: PathBuf::new(),
            templates: Vec::new(),
            files: Vec::new(),
            scratch: None,
            timeout: Duration::MAX,
            exit_codes: vec![0],
            fail_if: None,
        }
    }
}

impl CommandBuilder {
    /// Sets fixed numbers that placeholders may name beside the inputs.
    pub fn with_constants(mut self, constants: impl IntoIterator<Item = (String, f64)>) -> Self {
        self.constants = constants.into_iter().collect();
        self
    }

    /// Sets where relative paths start, and where a command without a scratch folder runs.
    /// Default: the current directory.
    pub fn with_directory(mut self, directory: impl Into<PathBuf>) -> Self {
        self.directory = directory.into();
        self
    }

    /// Sets the files that go into each scratch folder with their placeholders filled in.
    pub fn with_templates(mut self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.templates = paths.into_iter().map(Into::into).collect();
        self
    }

    /// Sets the files that go into each scratch folder unchanged. So does any file that an argument
    /// names, such as a script.
    pub fn with_files(mut self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.files = paths.into_iter().map(Into::into).collect();
        self
    }

    /// Sets where scratch folders are made. Default: the system's temporary folder.
    pub fn with_scratch(mut self, folder: impl Into<PathBuf>) -> Self {
        self.scratch = Some(folder.into());
        self
    }

    /// Limits the time of one evaluation. By default there is no limit.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Sets the exit statuses of a successful evaluation. Default: only 0.
    pub fn with_exit_codes(mut self, codes: impl IntoIterator<Item = i32>) -> Self {
        self.exit_codes = codes.into_iter().collect();
        self
    }

    /// Makes an evaluation fail, whatever its exit status, if this regular expression matches in
    /// stdout or stderr. `^` and `$` match at line ends.
    pub fn with_fail_if(mut self, pattern: impl Into<String>) -> Self {
        self.fail_if = Some(pattern.into());
        self
    }

    /// Checks the description and reads the templates. It runs nothing.
    ///
    /// # Errors
    /// If a setting, an input, an output or a template is invalid, or a listed file cannot be used.
    pub fn build(mut self) -> Result<Command, Error> {
        self.check()?;
        let directory = Path::new(".").join(&self.directory);
        self.directory =
            (std::path::absolute(&directory)).map_err(Error::io("find the folder", &directory))?;
        let places = Places::new(&self.inputs).with_constants(&self.constants);
        let mut sources = Vec::new();
        let mut scratch = self.scratch(&places, &mut sources)?;

        let mut program = PathBuf::from(&self.words[0]);
        // An installed solver is not part of the problem, but a script beside it is.
        let is_path = program.components().nth(1).is_some();
        let is_beside = is_path && program.is_relative();
        if is_path {
            program = self.directory.join(program).components().collect();
        }
        if is_beside && program.is_file() {
            sources.push(program.clone());
        }
        let mut further_sources = Vec::new();
        if let Some(found) = program::with_extension(&program) {
            further_sources.extend(is_beside.then(|| found.clone()));
            program = found;
        }
        let mut arguments = Vec::new();
        for word in &self.words[1..] {
            let named = self.directory.join(word);
            let word = self.locate(word, scratch.as_mut(), &mut sources);
            if has_extension(&named, "cmd") && named.is_file() && !sources.contains(&named) {
                further_sources.push(named);
            }
            let argument = Template::parse(word.as_bytes(), &places);
            arguments.push(argument.map_err(|(_, message)| Error::setting("command", message))?);
        }

        let decks = || scratch.iter().flat_map(Scratch::templates);
        if decks().next().is_some() && !decks().chain(&arguments).any(Template::has_placeholder) {
            let message = "no template has a placeholder: write {{name}} where a variable's value \
                           goes, or list the file under `files`";
            return Err(Error::setting("templates", message));
        }
        Ok(Command {
            constants: places.used_constants(),
            program,
            arguments,
            scratch,
            sources,
            further_sources,
            fail_if: self.fail_if.as_deref().map(fail_if).transpose()?,
            exit_codes: self.exit_codes,
            has_worked: Arc::default(),
            inputs: self.inputs,
            outputs: self.outputs,
            directory: self.directory,
            timeout: self.timeout,
        })
    }

    fn check(&self) -> Result<(), Error> {
        if self.words.first().is_none_or(String::is_empty) {
            let message = r#"the command is empty: list its words, as in ["python3", "model.py"]"#;
            return Err(Error::setting("command", message));
        }
        if self.timeout.is_zero() {
            return Err(Error::setting("timeout", "the timeout must be positive"));
        }
        if self.exit_codes.is_empty() {
            let message = "exit_codes is empty: list the statuses of a success, as in [0, 1]";
            return Err(Error::setting("exit_codes", message));
        }
        check_fields("inputs", self.inputs.iter())?;
        check_fields("outputs", self.outputs.iter().map(|output| &output.field))?;
        self.outputs.iter().try_for_each(Output::check)
    }

    fn is_output(&self, name: &Path) -> bool {
        (self.outputs.iter()).any(|output| output.file.as_deref() == Some(name))
    }

    fn scratch(
        &self,
        places: &Places<'_>,
        sources: &mut Vec<PathBuf>,
    ) -> Result<Option<Scratch>, Error> {
        let writes_files = self.outputs.iter().any(|output| output.file.is_some());
        let reads_files = !self.templates.is_empty() || !self.files.is_empty();
        if !writes_files && !reads_files && self.scratch.is_none() {
            return Ok(None);
        }
        let mut scratch = Scratch::new(self.scratch.as_ref().map(|root| self.directory.join(root)));
        for path in &self.templates {
            let (name, source) = self.admit("templates", path, &scratch)?;
            let refusal = |fault| Error::setting("templates", format!("{}{fault}", path.display()));
            let text = read_file(&source).map_err(|cause| refusal(format!(": {cause}")))?;
            let template = Template::parse(&text, places)
                .map_err(|(line, message)| refusal(format!(", line {line}: {message}")))?;
            scratch.add_template(name, template);
            sources.push(source);
        }
        for path in &self.files {
            let (name, source) = self.admit("files", path, &scratch)?;
            if self.is_output(&name) {
                let message = format!(
                    "{} is also an output, so an old result could be read: take it out of `files`",
                    path.display()
                );
                return Err(Error::setting("files", message));
            }
            scratch.add_copy(name, source.clone());
            sources.push(source);
        }
        Ok(Some(scratch))
    }

    /// A file's name in the scratch folder, and its source. A file from outside loses its folders.
    fn admit(
        &self,
        key: &'static str,
        path: &Path,
        scratch: &Scratch,
    ) -> Result<(PathBuf, PathBuf), Error> {
        let source = self.directory.join(path);
        let name = inside_folder(path).or_else(|| path.file_name().map(PathBuf::from));
        let Some(name) = name.filter(|_| source.is_file()) else {
            let message = format!("there is no file {}: check the path", source.display());
            return Err(Error::setting(key, message));
        };
        if scratch.holds(&name) {
            let message = format!("two files would be {}: list one of them", name.display());
            return Err(Error::setting(key, message));
        }
        Ok((name, source))
    }

    /// Lets an argument that names a file mean that file in a scratch folder too. It is copied, not
    /// shared, because the program may write to it.
    fn locate(
        &self,
        word: &str,
        scratch: Option<&mut Scratch>,
        sources: &mut Vec<PathBuf>,
    ) -> String {
        let source = self.directory.join(word);
        if !source.is_file() {
            return word.to_owned();
        }
        match (scratch, inside_folder(Path::new(word))) {
            (Some(scratch), Some(name)) if scratch.holds(&name) || self.is_output(&name) => {}
            (Some(scratch), Some(name)) => {
                scratch.add_copy(name, source.clone());
                sources.push(source);
            }
            (Some(_), None) => match source.file_name() {
                // A template from outside the folder is meant in its filled form.
                Some(name) if self.templates.iter().any(|path| path == Path::new(word)) => {
                    return name.to_string_lossy().into_owned();
                }
                _ => {
                    sources.extend(is_script(&source).then(|| source.clone()));
                    return source.to_string_lossy().into_owned();
                }
            },
            (None, _) => sources.extend(is_script(&source).then_some(source)),
        }
        word.to_owned()
    }
}

/// Any other file that an argument names may be a log, which changes with each evaluation.
fn is_script(path: &Path) -> bool {
    has_extension(path, "awk bash bat jar jl js lua m pl ps1 py r rb sh tcl")
}

fn has_extension(path: &Path, known: &str) -> bool {
    (path.extension()).is_some_and(|found| known.split(' ').any(|e| found.eq_ignore_ascii_case(e)))
}

fn fail_if(pattern: &str) -> Result<Regex, Error> {
    let refusal = |fault| Error::setting("fail_if", format!("fail_if {fault}"));
    let regex = compile(pattern).map_err(|cause| {
        refusal(format!(
            r"is no valid pattern ({cause}): put a backslash before a literal * or (, as in '\*ERROR'"
        ))
    })?;
    if regex.is_match("") {
        let fault =
            "matches empty text, so evaluations would fail for nothing: name the error's words";
        return Err(refusal(fault.into()));
    }
    Ok(regex)
}

fn check_fields<'a>(
    key: &'static str,
    fields: impl Iterator<Item = &'a Field>,
) -> Result<(), Error> {
    let mut names = HashSet::new();
    for field in fields {
        let name = field.name();
        if !(1..=MAX_LEN).contains(&field.len()) {
            let message = format!("the size of {name:?} must be from 1 to {MAX_LEN}");
            return Err(Error::setting(key, message));
        }
        if !names.insert(name) {
            let message = format!("{name:?} is among the {key} twice: rename one");
            return Err(Error::setting(key, message));
        }
    }
    if names.is_empty() {
        let message = format!("the model has no {key}: list at least one");
        return Err(Error::setting(key, message));
    }
    Ok(())
}
