//! The `aldi-is` command.

fn main() -> std::process::ExitCode {
    aldi_is_cli::main(std::env::args_os()).into()
}
